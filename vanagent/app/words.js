// Every word that the driver sees: English, then Spanish. `{name}` is filled in, and `a|b` is singular or plural.

import { stored } from "./dom.js";

export const WORDS = {
  other_language: ["Español", "English"],
  now: ["Now", "Ahora"],
  route: ["Route", "Ruta"],
  cargo: ["Cargo", "Carga"],
  incidents: ["Incidents", "Incidencias"],
  linked: ["Connected", "Conectado"],
  unlinked: ["Not connected", "Sin conexión"],
  stale: ["Not connected: this may be out of date.", "Sin conexión: puede estar desactualizado."],
  connect: ["Connect to the van", "Conectar con la furgoneta"],
  trust_lights: ["The van's own lights still work.", "Las luces de la furgoneta siguen funcionando."],
  "trouble.choose": ["Switch Bluetooth on, and choose your van.", "Activa el Bluetooth y elige tu furgoneta."],
  "trouble.searching": ["Looking for the van…", "Buscando la furgoneta…"],
  "trouble.not_paired": [
    "This phone is not paired with the van. Ask the installer.",
    "Este teléfono no está emparejado con la furgoneta. Avisa al instalador.",
  ],
  "trouble.no_bluetooth": [
    "This browser has no Bluetooth. Join the van's Wi-Fi, and scan its QR code.",
    "Este navegador no tiene Bluetooth. Conéctate al wifi de la furgoneta y escanea su código QR.",
  ],
  "trouble.wifi": ["Join the van's Wi-Fi.", "Conéctate al wifi de la furgoneta."],
  "trouble.token": ["Scan the van's QR code.", "Escanea el código QR de la furgoneta."],
  "trouble.outdated": [
    "This app does not match the van. Open it again while you have a network.",
    "Esta aplicación no corresponde a la furgoneta. Vuelve a abrirla con cobertura.",
  ],

  red: ["Wrong container|{count} wrong containers", "Cubeta equivocada|{count} cubetas equivocadas"],
  put_back_for: [
    "Put back {tags}: it is for {name}|Put back {tags}: they are for {name}",
    "Vuelve a cargar {tags}: es para {name}|Vuelve a cargar {tags}: son para {name}",
  ],
  put_back_empty: [
    "Put back {tags}: it goes to the depot|Put back {tags}: they go to the depot",
    "Vuelve a cargar {tags}: va al almacén|Vuelve a cargar {tags}: van al almacén",
  ],
  take_off: ["Take off {tag}: it is not for this route", "Descarga {tag}: no es de esta ruta"],
  red_held: ["Held container|{count} held containers", "Cubeta retenida|{count} cubetas retenidas"],
  put_back_held: ["Put back {tags}", "Vuelve a cargar {tags}"],
  take_off_held: ["Take off {tags}", "Descarga {tags}"],
  more: ["and {count} more", "y {count} más"],
  green: ["All done here", "Todo correcto"],
  drive_on: ["You can drive on.", "Puedes continuar."],
  undone: ["Not finished", "Sin terminar"],
  working: ["Work under way", "En curso"],
  count_to_unload: ["Unload 1 container|Unload {count} containers", "Descarga 1 cubeta|Descarga {count} cubetas"],
  count_to_load: ["Load 1 container|Load {count} containers", "Carga 1 cubeta|Carga {count} cubetas"],
  count_to_collect: ["Collect 1|Collect {count}", "Recoge 1|Recoge {count}"],
  checking: ["Checking the cargo…", "Comprobando la carga…"],
  fault: ["The van has a fault", "Avería en el equipo"],
  check_by_hand: ["Check the containers yourself.", "Comprueba tú las cubetas."],
  driving: ["On the way", "En camino"],
  halted: ["Nothing to do here", "Nada que hacer aquí"],
  no_plan: ["No plan yet", "Aún no hay ruta"],
  no_plan_advice: ["The van cannot check the cargo until it has one.", "Sin ruta no se puede comprobar la carga."],
  next: ["Next", "Siguiente"],
  navigate: ["Navigate", "Navegar"],
  navigate_to: ["Navigate to {name}", "Navegar a {name}"],

  keep: ["Keep in the van", "No descargar"],
  count_to_keep: ["Keep 1 in the van|Keep {count} in the van", "Deja 1 en la furgoneta|Deja {count} en la furgoneta"],
  "held.plan": ["Held by the office", "Retención de la oficina"],
  "held.temperature": ["Held for its temperature", "Retención por temperatura"],
  held: ["Held: do not deliver", "Retenidas: no entregar"],
  is_held: ["held", "retenida"],
  count_held: ["1 held|{count} held", "1 retenida|{count} retenidas"],

  presumed: ["Presumed delivered", "Entregas supuestas"],
  not_seen: [
    "Presumed delivered: the van did not see it leave|Presumed delivered: the van did not see them leave",
    "Entrega supuesta: la furgoneta no la vio salir|Entrega supuesta: la furgoneta no las vio salir",
  ],

  which_stop: ["Which stop is this?", "¿Qué parada es esta?"],
  no_fix: ["The van has no GPS here.", "Aquí no hay señal de GPS."],
  another_stop: ["Another stop…", "Otra parada…"],
  none_of_these: ["None of these", "Ninguna de estas"],

  changed: ["The route has changed", "La ruta ha cambiado"],
  "change.revisit": ["Go back to {name}, after {before}", "Vuelve a {name}, después de {before}"],
  "change.revisit_next": ["Go back to {name} next", "Vuelve ahora a {name}"],
  "change.added": ["New stop: {name}", "Nueva parada: {name}"],
  "change.call": ["Call at the depot before {name}", "Pasa por el almacén antes de {name}"],
  "change.dropped": ["Cancelled: {name}", "Anulada: {name}"],
  "change.reordered": ["The office changed the order of the stops", "La oficina ha cambiado el orden de las paradas"],
  "revisit.wrong_unload": ["Again: fetch a container", "Otra vez: recoger una cubeta"],
  "revisit.missing_delivery": ["Again: deliver a container", "Otra vez: entregar una cubeta"],
  "revisit.reported": ["Again: a problem was reported", "Otra vez: hay un aviso"],
  added: ["New", "Nueva"],
  containers: ["1 container|{count} containers", "1 cubeta|{count} cubetas"],
  back_at_depot: ["Back at the depot", "Vuelta al almacén"],
  ahead: ["Ahead", "Por delante"],
  done: ["Visited", "Visitadas"],

  to_unload: ["To unload here", "Por descargar aquí"],
  to_load: ["To load here", "Por cargar aquí"],
  aboard: ["Aboard", "A bordo"],
  collected: ["Collected", "Recogidas"],
  not_in_plan: ["Not in this route's plan", "No es de esta ruta"],
  empties: ["Empties", "Vacías"],
  by_word: ["your word", "confirmada a mano"],
  empty_van: ["The van is empty.", "La furgoneta está vacía."],

  out_of_range: ["Out of range: is it shut and switched on?", "Fuera de rango: ¿está cerrado y encendido?"],
  no_reading: ["No reading", "Sin lectura"],
  ask_first: [
    "Ask the office before you deliver it.|Ask the office before you deliver them.",
    "Consulta a la oficina antes de entregarla.|Consulta a la oficina antes de entregarlas.",
  ],

  report: ["Report a problem", "Avisar de un problema"],
  cannot_fix: ["I cannot put it right", "No puedo corregirlo"],
  is_reported: ["It is logged as an incident.", "Está registrado como incidencia."],
  where: ["Where", "Dónde"],
  on_the_road: ["On the road", "En carretera"],
  what: ["What happened", "Qué ha pasado"],
  "reason.problem": ["Wrong, missing or damaged; or something else", "Error, falta o daño; u otra cosa"],
  "reason.shut": ["The pharmacy is shut", "La farmacia está cerrada"],
  "reason.refused": ["The goods were refused", "Han rechazado la entrega"],
  "reason.delivered": ["I delivered it", "La he entregado"],
  "reason.loaded": ["It is aboard", "Está a bordo"],
  "reason.here": ["I am at this stop", "Estoy en esta parada"],
  which: ["Container", "Cubeta"],
  none: ["None in particular", "Ninguna en concreto"],
  note: ["Note", "Nota"],
  send: ["Send", "Enviar"],
  cancel: ["Cancel", "Cancelar"],
  dismiss: ["Dismiss", "Descartar"],
  dead_tag: ["Tag not read? Confirm by hand", "¿No se lee la etiqueta? Confirma a mano"],
  your_word: ["This is logged as your word.", "Quedará registrado como confirmación tuya."],
  unsent: ["Not yet in the van's log", "Aún sin registrar en la furgoneta"],
  waiting_for_van: ["It is sent once the phone is connected.", "Se enviará al conectar."],
  refused: ["Too late: its route is over. Tell the office yourself.", "Su ruta ya terminó. Avisa tú a la oficina."],
  refused_answer: [
    "Too late: the van had moved on. Tell the office yourself.",
    "La furgoneta ya había salido. Avisa tú a la oficina.",
  ],
  this_route: ["This route", "En esta ruta"],
  no_incidents: ["No incidents on this route.", "No hay incidencias en esta ruta."],
  office_told: ["The office has them all.", "La oficina las ha recibido todas."],
  office_not_told: ["The office has not heard of the latest yet.", "La oficina aún no ha recibido la última."],
  "status.open": ["Open", "Abierta"],
  "status.resolved": ["Resolved", "Resuelta"],
  "status.withdrawn": ["Withdrawn", "Retirada"],
  "kind.missing_load": ["Container left at the depot", "Cubeta olvidada en el almacén"],
  "kind.wrong_load": ["Wrong container loaded", "Cubeta cargada por error"],
  "kind.missing_delivery": ["Container not delivered", "Cubeta sin entregar"],
  "kind.wrong_unload": ["Container left in the wrong place", "Cubeta dejada donde no era"],
  "kind.unplanned_stop": ["Unplanned stop", "Parada no prevista"],
  "kind.skipped_stop": ["Stop not visited", "Parada sin visitar"],
  "kind.reported": ["Problem reported", "Problema comunicado"],
  "kind.door_open_moving": ["Drove with a door open", "Puerta abierta en marcha"],
  "kind.device_fault": ["Equipment fault", "Avería del equipo"],
  "kind.temperature": ["Out of its temperature range", "Fuera de su rango de temperatura"],
  "device.thermometer": ["Thermometer", "Termómetro"],
  "device.reader": ["Tag reader", "Lector de etiquetas"],
  "device.gps": ["GPS", "GPS"],
  "device.door": ["Door sensor", "Sensor de puerta"],
  "device.journal": ["Memory card", "Tarjeta de memoria"],
  "device.depot": ["Link to the depot", "Conexión con el almacén"],
  "device.power": ["Power", "Alimentación"],
};

const LANGUAGES = ["en", "es"];
// Those who set their phone to Basque, Catalan or Galician read Spanish too.
const preferred = navigator.languages.find((tag) => /^(en|es|eu|ca|gl)\b/.test(tag)) ?? "en";

export let language = stored.get("language") ?? (preferred.startsWith("en") ? "en" : "es");

export function switchLanguage() {
  language = LANGUAGES.find((other) => other !== language);
  stored.set("language", language);
}

// A kind or a device from a later van has no words here, and is shown by its name.
export function t(key, values = {}) {
  const forms = (WORDS[key]?.[LANGUAGES.indexOf(language)] ?? key.split(".").pop().replaceAll("_", " ")).split("|");
  return forms.at(values.count === 1 ? 0 : -1).replace(/{(\w+)}/g, (_, name) => values[name]);
}

// The end of an EPC: four digits, or as many as tell it from the others in the plan.
export function tag(epc, van) {
  const others = (van.sections.plan?.stops ?? []).flatMap((stop) => stop.deliver).filter((other) => other !== epc);
  let digits = 4;
  while (digits < epc.length && others.some((other) => other.endsWith(epc.slice(-digits)))) digits += 2;
  return `…${epc.slice(-digits)}`;
}
