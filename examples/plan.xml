<?xml version="1.0" encoding="UTF-8"?>
<!-- One van's morning, with made-up pharmacies. docs/plan.md lists every attribute and its default.
     To change a plan that the van already has, keep its id and raise its revision.
     Tags whose EPC does not start with epc-prefix are not containers, and are ignored. -->
<plan version="1" id="2026-05-11-van03-1" revision="1" van="van03"
      departure="2026-05-11T08:30:00+02:00" timezone="Europe/Madrid" epc-prefix="3374257BF4">

  <!-- radius is how far from the place the van may park, in metres. -->
  <depot id="DEPOT" name="Almacén Txorierri" town="Derio" lat="43.2921" lon="-2.8867" radius="120"/>

  <!-- Stops come in the order in which they are to be served. service and service-rush are seconds.
       After an incident, a stop of high priority is revisited at once. -->
  <stop id="P1" name="Farmacia Begoña" town="Bilbao" lat="43.2587" lon="-2.9139"
        priority="high" service="240" service-rush="420">
    <!-- With its contents listed, the office can trace a lot. -->
    <deliver epc="3374257BF40C0E4000000191">
      <item gtin="00614141000012" lot="L2604A" expiry="2028-04-30" name="Ibuprofeno 600 mg" quantity="12"/>
    </deliver>
    <deliver epc="3374 257B F40C 0E40 0000 0192"/>
  </stop>

  <!-- This pharmacy empties its containers and hands them straight back. -->
  <stop id="P2" name="Farmacia Indautxu" town="Bilbao" lat="43.2604" lon="-2.9412" empties-on-spot="true">
    <deliver epc="urn:epc:tag:grai-96:3.0614141.12345.403"/>
  </stop>

  <!-- This one is in a pedestrian street, so the van stands at park-lat and park-lon. -->
  <stop id="P3" name="Farmacia del Puente" town="Getxo" lat="43.3252" lon="-3.0141" radius="80"
        park-lat="43.3261" park-lon="-3.0128">
    <deliver epc="3374257BF40C0E4000000194"/>
  </stop>

  <!-- A revision keeps a container in the van by adding hold="Recall of lot L2604A" to its <deliver>.
       With release="09:40" it lets one go that was held for its temperature before then. -->
  <stop id="P4" name="Farmacia Elexalde" town="Leioa" lat="43.3297" lon="-2.9862">
    <deliver epc="3374257BF40C0E4000000195"/>
  </stop>

  <!-- A halt here at this time is no incident. -->
  <break lat="43.3109" lon="-2.9738" start="10:00" end="10:45"/>

  <!-- Optional: a town's edge, and any figure of the travel model (km/h and local time). -->
  <frontier town="Bilbao" lat="43.263" lon="-2.935" radius="3000"/>
  <travel highway="80" rush-hours="07:30-09:30 13:00-15:00"/>
</plan>
