<?xml version="1.0" encoding="UTF-8"?>
<log version="1" id="d77398f0956f-1" van="van07" plan="sunday" revision="1" events="59" previous="00000000000000000000000000000000" last="98968d66964a12ce973ec66ccd05c7a4">
<plan version="1" id="sunday" revision="1" van="van07" departure="2026-03-02T08:00:00+01:00" epc-prefix="3376029E9C"><depot id="WH" name="WH" lat="43" lon="-3" radius="100"/><stop id="A" name="A" lat="43" lon="-2.9877033287186805" radius="50" priority="high" service="300" service-rush="300"><deliver epc="3376029E9C000000000000A1"/><deliver epc="3376029E9C000000000000A2"/></stop><travel closer="35" closer-rush="25" away="40" away-rush="30" highway="75" highway-rush="50" rush-hours="08:00-10:00 13:00-15:00" service-rush-hours="10:00-12:00" frontier-margin="200" centre-tolerance="1"/></plan>
<events>
  <boot id="d77398f0956f-1" t="0" time="2026-03-02T06:50:00.000Z" hash="606090d3855db86bbd2df5c72321abd3"/>
  <light id="d77398f0956f-2" t="0" time="2026-03-02T06:50:00.000Z" state="off" hash="43c5d5b97151274d7b339c220f3a614f"/>
  <planned id="d77398f0956f-3" t="0" time="2026-03-02T06:50:00.000Z" plan="sunday" revision="1" key="sunday#1#ee22e0a2" hash="0a94d98231ef8bcfabf713bbdea25f92"/>
  <remaining id="d77398f0956f-4" t="0" time="2026-03-02T06:50:00.000Z" replanned="false" hash="25443278d90944216ff468f1ef3e55f3"><stop>A</stop></remaining>
  <clock id="d77398f0956f-5" t="1" time="2026-03-02T06:50:01.000Z" step-s="0" first="true" hash="8444f9ffaf3100a2ab8764de2d8f353a"/>
  <position id="d77398f0956f-6" t="1" time="2026-03-02T06:50:01.000Z" lat="43" lon="-3" speed-mps="0" odometer-m="0" hash="324d149149a29111c278cd09af4bc109"/>
  <door id="d77398f0956f-7" t="5" time="2026-03-02T06:50:05.000Z" name="rear" open="true" hash="9f64f920b98c7b1eb6311500b0517521"/>
  <cargo id="d77398f0956f-8" t="10" time="2026-03-02T06:50:10.000Z" epc="3376029E9C000000000000A1" way="in" visit="1" hash="fefdb6a62e969414066494b7397c5941"/>
  <position id="d77398f0956f-9" t="11" time="2026-03-02T06:50:11.000Z" lat="43" lon="-3" speed-mps="0" odometer-m="0" hash="e78b0c4f4ab72977384acbd4e6bc9911"/>
  <cargo id="d77398f0956f-10" t="14" time="2026-03-02T06:50:14.000Z" epc="3376029E9C000000000000A2" way="in" visit="1" hash="c0c95d248f0f12f4021c85a5f752e286"/>
  <light id="d77398f0956f-11" t="14" time="2026-03-02T06:50:14.000Z" state="green" hash="b9c6f82933b5e571f841af428cbdb106"/>
  <door id="d77398f0956f-12" t="16" time="2026-03-02T06:50:16.000Z" name="rear" open="false" hash="16e3766fb34f827941f261948206ede5"/>
  <position id="d77398f0956f-13" t="21" time="2026-03-02T06:50:21.000Z" lat="43" lon="-3" speed-mps="0" odometer-m="0" hash="78062aae32d3f89a85eb035a023cf35f"/>
  <light id="d77398f0956f-14" t="28" time="2026-03-02T06:50:28.000Z" state="off" hash="17055ba2c7fb269a70f1325b1f27d214"/>
  <position id="d77398f0956f-15" t="31" time="2026-03-02T06:50:31.000Z" lat="43" lon="-2.999578" speed-mps="9.8" odometer-m="34" hash="ae4ad64590fca7414d30d90b5f38ed9b"/>
  <position id="d77398f0956f-16" t="41" time="2026-03-02T06:50:41.000Z" lat="43" lon="-2.998124" speed-mps="12" odometer-m="153" hash="f028544543e1921689b82ea39f34e5c4"/>
  <visit id="d77398f0956f-17" t="50" time="2026-03-02T06:50:50.000Z" number="1" arrived="0" left="24" lat="43" lon="-3" distance-m="0" door-open-s="11" verified="true" arrived-time="2026-03-02T06:50:00.000Z" left-time="2026-03-02T06:50:24.000Z" hash="9bf0406e62d2d98c24d99e5424ae5cd9"><stop>WH</stop><loaded>3376029E9C000000000000A1</loaded><loaded>3376029E9C000000000000A2</loaded></visit>
  <position id="d77398f0956f-18" t="51" time="2026-03-02T06:50:51.000Z" lat="43" lon="-2.996648" speed-mps="12" odometer-m="273" hash="0cc2b30b981854521706500c43ce7744"/>
  <inventory id="d77398f0956f-19" t="60" time="2026-03-02T06:51:00.000Z" verified="true" hash="fdfe44c54a9c3e112c34467884173fef"><epc>3376029E9C000000000000A1</epc><epc>3376029E9C000000000000A2</epc></inventory>
  <health id="d77398f0956f-20" t="60" time="2026-03-02T06:51:00.000Z" reading="true" fix="true" hash="c302dcaf2a5db49cde80d1eebf6d3fb9"/>
  <position id="d77398f0956f-21" t="61" time="2026-03-02T06:51:01.000Z" lat="43" lon="-2.995173" speed-mps="12" odometer-m="393" hash="c8a86ca6e904ca32c4daaeedddf97636"/>
  <position id="d77398f0956f-22" t="71" time="2026-03-02T06:51:11.000Z" lat="43" lon="-2.993697" speed-mps="12" odometer-m="513" hash="a53f01778168a6769c6e6575533919da"/>
  <position id="d77398f0956f-23" t="81" time="2026-03-02T06:51:21.000Z" lat="43" lon="-2.992221" speed-mps="12" odometer-m="633" hash="2c360a450d77e5b8676e4b4225a8780e"/>
  <position id="d77398f0956f-24" t="91" time="2026-03-02T06:51:31.000Z" lat="43" lon="-2.990746" speed-mps="12" odometer-m="753" hash="9dff3ce4ffb51e766cc36c4057ea6141"/>
  <position id="d77398f0956f-25" t="101" time="2026-03-02T06:51:41.000Z" lat="43" lon="-2.98927" speed-mps="12" odometer-m="873" hash="14688595b7d6a75a95e1ba2953a62daa"/>
  <position id="d77398f0956f-26" t="111" time="2026-03-02T06:51:51.000Z" lat="43" lon="-2.98791" speed-mps="6.9" odometer-m="983" hash="8f32e65fe0be637c849ed4c10f87b35a"/>
  <inventory id="d77398f0956f-27" t="120" time="2026-03-02T06:52:00.000Z" verified="true" hash="279af408792f9e1a278344abc7243e94"><epc>3376029E9C000000000000A1</epc><epc>3376029E9C000000000000A2</epc></inventory>
  <health id="d77398f0956f-28" t="120" time="2026-03-02T06:52:00.000Z" reading="true" fix="true" hash="2eb78bfa66b04b40cb4cbf3742d5f3fe"/>
  <position id="d77398f0956f-29" t="121" time="2026-03-02T06:52:01.000Z" lat="43" lon="-2.987703" speed-mps="0" odometer-m="1000" hash="948013a8749b8cc178b1d999a1a60481"/>
  <door id="d77398f0956f-30" t="121.5" time="2026-03-02T06:52:01.500Z" name="rear" open="true" hash="ab903060a81be8b8f8ef3046292ffabe"/>
  <cargo id="d77398f0956f-31" t="127.5" time="2026-03-02T06:52:07.500Z" epc="3376029E9C000000000000A1" way="out" visit="2" hash="6cd0ac9cabbd8697459a132f39c3013d"/>
  <door id="d77398f0956f-32" t="128.5" time="2026-03-02T06:52:08.500Z" name="rear" open="false" hash="701af60808815584f3884007dbe5709d"/>
  <position id="d77398f0956f-33" t="131" time="2026-03-02T06:52:11.000Z" lat="43" lon="-2.987703" speed-mps="0" odometer-m="1000" hash="90b9f332d45f7dae988b800b60f3f248"/>
  <light id="d77398f0956f-34" t="131.5" time="2026-03-02T06:52:11.500Z" state="undone" hash="1c8611534bd217e3672d6652d0bdbc80"/>
  <position id="d77398f0956f-35" t="141" time="2026-03-02T06:52:21.000Z" lat="43" lon="-2.987878" speed-mps="6.3" odometer-m="1014" hash="b920d8c64bba6cec8549757700d1058f"/>
  <light id="d77398f0956f-36" t="141" time="2026-03-02T06:52:21.000Z" state="off" hash="b652ed6d549e6fc8b5ac9cf5d32c2740"/>
  <position id="d77398f0956f-37" t="151" time="2026-03-02T06:52:31.000Z" lat="43" lon="-2.989211" speed-mps="12" odometer-m="1123" hash="1934818fa9a207f5f75dd81c4cfe414a"/>
  <position id="d77398f0956f-38" t="161" time="2026-03-02T06:52:41.000Z" lat="43" lon="-2.990686" speed-mps="12" odometer-m="1243" hash="8fa2ce930d7b6b2d9cad6ac4574bb347"/>
  <visit id="d77398f0956f-39" t="163" time="2026-03-02T06:52:43.000Z" number="2" arrived="116" left="137" lat="43" lon="-2.987703" distance-m="0" door-open-s="7" verified="true" arrived-time="2026-03-02T06:51:56.000Z" left-time="2026-03-02T06:52:17.000Z" hash="a5b715e64ee6acff1bd7776145d3c4ed"><stop>A</stop><unloaded>3376029E9C000000000000A1</unloaded></visit>
  <incident id="d77398f0956f-40" t="163" time="2026-03-02T06:52:43.000Z" incident="d77398f0956f-i1" kind="missing_delivery" severity="critical" status="open" stop="A" epc="3376029E9C000000000000A2" hash="84e301b7d651cfe2476d69ed2dfb5ab0"/>
  <position id="d77398f0956f-41" t="171" time="2026-03-02T06:52:51.000Z" lat="43" lon="-2.992162" speed-mps="12" odometer-m="1363" hash="48db3a651fa1aab0effdeb5acf8239f1"/>
  <inventory id="d77398f0956f-42" t="180" time="2026-03-02T06:53:00.000Z" verified="true" hash="ab092292292d9f295744797617f3c283"><epc>3376029E9C000000000000A2</epc></inventory>
  <health id="d77398f0956f-43" t="180" time="2026-03-02T06:53:00.000Z" reading="true" fix="true" hash="9dd5b80d8094c992cc29c533f12ac119"/>
  <position id="d77398f0956f-44" t="181" time="2026-03-02T06:53:01.000Z" lat="43" lon="-2.993637" speed-mps="12" odometer-m="1483" hash="fa7f37996f904643e67ba956ed99442b"/>
  <position id="d77398f0956f-45" t="191" time="2026-03-02T06:53:11.000Z" lat="43" lon="-2.995113" speed-mps="12" odometer-m="1603" hash="7e9b1716a3923e16cf1221789011f46b"/>
  <position id="d77398f0956f-46" t="201" time="2026-03-02T06:53:21.000Z" lat="43" lon="-2.996589" speed-mps="12" odometer-m="1723" hash="d9f74e65d8fb9d2076e4ef02b1166322"/>
  <position id="d77398f0956f-47" t="211" time="2026-03-02T06:53:31.000Z" lat="43" lon="-2.998064" speed-mps="12" odometer-m="1843" hash="d33bdb99d089dffebabccac9ecfe21a0"/>
  <position id="d77398f0956f-48" t="221" time="2026-03-02T06:53:41.000Z" lat="43" lon="-2.999528" speed-mps="10.4" odometer-m="1962" hash="d3acf3e34b251e382414596eec921959"/>
  <position id="d77398f0956f-49" t="231" time="2026-03-02T06:53:51.000Z" lat="43" lon="-3" speed-mps="0" odometer-m="2000" hash="81fd8043a1abac8aceb21de7f7f65545"/>
  <door id="d77398f0956f-50" t="234" time="2026-03-02T06:53:54.000Z" name="rear" open="true" hash="38f4522bb3174f427907e1f62a13d162"/>
  <inventory id="d77398f0956f-51" t="240" time="2026-03-02T06:54:00.000Z" verified="true" hash="087f7a6a3735b01b7a36c16907f8058d"><epc>3376029E9C000000000000A2</epc></inventory>
  <health id="d77398f0956f-52" t="240" time="2026-03-02T06:54:00.000Z" reading="true" fix="true" hash="152501750d023c877c14cbd822550160"/>
  <cargo id="d77398f0956f-53" t="240" time="2026-03-02T06:54:00.000Z" epc="3376029E9C000000000000A2" way="out" visit="3" hash="d5215da0797df6f86687ef0f2be6aad3"/>
  <light id="d77398f0956f-54" t="240" time="2026-03-02T06:54:00.000Z" state="green" hash="93a07482f51d8b027a64b9634a9db58e"/>
  <position id="d77398f0956f-55" t="241" time="2026-03-02T06:54:01.000Z" lat="43" lon="-3" speed-mps="0" odometer-m="2000" hash="9a26cfafe1d555e659a7148633e9bbfb"/>
  <door id="d77398f0956f-56" t="241" time="2026-03-02T06:54:01.000Z" name="rear" open="false" hash="b974d12f72c354c184dc2ae041c15ab3"/>
  <visit id="d77398f0956f-57" t="251" time="2026-03-02T06:54:11.000Z" number="3" arrived="228" lat="43" lon="-3" distance-m="0" door-open-s="7" verified="true" arrived-time="2026-03-02T06:53:48.000Z" hash="e9723f1dced519521b1d186150835671"><stop>WH</stop><unloaded>3376029E9C000000000000A2</unloaded></visit>
  <remaining id="d77398f0956f-58" t="251" time="2026-03-02T06:54:11.000Z" replanned="false" hash="37afac656b784fa8cd807d671ddc8a2e"/>
  <closed id="d77398f0956f-59" t="251" time="2026-03-02T06:54:11.000Z" reason="unloaded" hash="98968d66964a12ce973ec66ccd05c7a4"/>
</events>
<signature key="R6vZE0IL3QAu7mSHQ2M8h8ZDth45I9uuA+TNy0wy5aY=">PW0nG14I/eCQ3KyEsKile5tJNRSAbYHav61B1+6YeyzkxwRQRnZ4qyEXDRIseOYyuXNCDpfc1mV2f444jfpHBw==</signature>
</log>
