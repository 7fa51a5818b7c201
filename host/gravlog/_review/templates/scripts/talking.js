// Requests to gravlog, one at a time and in the order of the clicks.

const PULSE_MS = 1000;
const STOPPED = "gravlog review is not running. Your edits are saved. Start it again, and open the new address.";
const WAITING_WORDS = {
  download: "Downloading from the logger…",
  send: "Sending the route…",
  results: "Writing the report…",
  export: "Exporting…",
  draw: "Drawing…",
  plan: "Planning…",
  add: "Reading the files…",
};

class Refusal extends Error {}

let queue = Promise.resolve();
let pending = 0;
let surprises = 0; // changes from elsewhere: a step that was clicked before one is not sent

async function ask(address, options) {
  const reply = await fetch(address, options).catch(() => {
    throw new Refusal("", { cause: { content: problem(STOPPED) } });
  });
  const text = await reply.text();
  if (reply.ok) return text;
  const content = text.includes('role="alert"') ? parsed(text) : problem(`gravlog refused this (${reply.status}).`);
  throw new Refusal("", { cause: { content, isConflict: reply.status === 409 } });
}

// A failure is shown in the form that caused it, if that has room, so that nothing typed is lost.
function enqueue(work, form) {
  pending++;
  document.body.ariaBusy = "true";
  queue = queue.then(work).catch(async (error) => {
    if (!(error instanceof Refusal)) return reportError(error);
    const { content, isConflict } = error.cause;
    if (isConflict) {
      surprises++;
      byId("dialog").close();
      await refresh().catch(() => {});
    }
    if (form?.querySelector(".failure")?.checkVisibility()) {
      hush();
      form.querySelector(".failure").replaceChildren(content);
    } else {
      if (form?.matches("[data-at-once]")) form.reset();
      tell(content);
    }
  });
  queue = queue.then(() => (document.body.ariaBusy = String(--pending > 0)));
}

async function refresh() {
  show(await ask(`view?${new URLSearchParams(place)}`));
}

function go(changes) {
  enqueue(() => {
    Object.assign(place, changes);
    return refresh();
  });
}

async function post(step, fields) {
  const body = new URLSearchParams(fields);
  body.set("tab", place.tab);
  body.set("revision", shown("revision"));
  if (!body.has("visit")) body.set("visit", place.visit);
  // With keepalive, a step that is on its way survives the closing of the tab.
  return ask(`step/${step}`, { method: "POST", body, keepalive: `${body}`.length < 30000 });
}

function take(step, fields = [], form = null) {
  const [seen, visit] = [surprises, place.visit];
  enqueue(async () => {
    if (seen !== surprises) return;
    if (step in WAITING_WORDS) tellProgress(WAITING_WORDS[step], null);
    const html = await post(step, [...fields, ["visit", visit]]);
    if (step === "reason") return showBar(html);
    hush();
    byId("dialog").close();
    show(html);
    if (place.visit !== visit && place.tab === "visits") await refresh();
    if (byId("question")) byId("tab").scrollTop = 0;
  }, form);
}

// A reason changes nothing else, and the user may still be typing it.
function showBar(html) {
  const bar = parsed(html).getElementById("bar");
  Object.assign(byId("bar").dataset, bar.dataset);
  for (const button of all("form button", bar)) {
    Object.assign(byId(button.id), { disabled: button.disabled, title: button.title });
  }
}

function openDialog(name, fields) {
  const asked = new URLSearchParams([...fields, ["visit", place.visit]]);
  enqueue(async () => {
    byId("dialog").replaceChildren(parsed(await ask(`dialog/${name}?${asked}`)));
    byId("dialog").className = name;
    byId("dialog").showModal();
  });
}

function preview(form) {
  enqueue(async () => {
    const html = await ask(`dialog/preview?${new URLSearchParams(new FormData(form))}`);
    form.querySelector(".preview").replaceChildren(parsed(html));
    form.querySelector(".failure").replaceChildren();
  }, form);
}

function upload(files) {
  const large = files.find((file) => file.size > MOST_UPLOAD_BYTES);
  if (large) {
    const limit = `The page takes files of up to ${MOST_UPLOAD_BYTES / 1e6} MB`;
    return tell(problem(`${limit}. Copy ${large.name} into the survey's folder yourself.`));
  }
  enqueue(async () => {
    const names = [];
    for (const [n, file] of files.entries()) {
      tellProgress(`Copying ${file.name}…`, n / files.length);
      const body = await file.arrayBuffer().catch(() => {
        throw new Refusal("", { cause: { content: problem(`${file.name} cannot be read. If it is a folder, drop the files that are in it.`) } });
      });
      const reply = await ask(`upload?${new URLSearchParams({ name: file.name })}`, { method: "POST", body });
      names.push(["name", JSON.parse(reply).name]);
    }
    place.tab = "files";
    take("add", names);
  });
}

// Shows a download's progress, and changes made in another tab or program.
async function listen() {
  const before = queue;
  try {
    const { pulse, progress } = JSON.parse(await ask("pulse"));
    if (pending && progress !== null) tellProgress(WAITING_WORDS.download, progress);
    const isIdle = !pending && before === queue && !byId("dialog").open && !unsentReason;
    if (isIdle && shown("pulse") && pulse !== shown("pulse")) {
      enqueue(async () => {
        const revision = shown("revision");
        await refresh();
        if (revision !== shown("revision")) surprises++;
      });
    }
  } catch {
    if (!byId("toast").innerText.includes(STOPPED)) tell(problem(STOPPED));
  }
  setTimeout(listen, pending && !byId("toast").hidden ? PULSE_MS / 4 : PULSE_MS);
}
