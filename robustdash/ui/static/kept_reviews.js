// Keeps a copy of the open table's review in the browser, and offers earlier reviews of the same file.

import { askServer } from "./host.js";
import { element } from "../../figures/static/element.js";
import { keptReviews } from "./review_database.js";

const CANNOT_KEEP =
  "This browser can't keep a copy of your review, so a restart of the server would lose it. " +
  "Use “Save the analysis” on the page “Report and downloads”.";
const CANNOT_ERASE =
  "This browser's copies of your reviews could not be erased. Clear this site's data in the browser's settings.";

// What this tab has done since it was loaded.
window.robustdashKeeper ??= {
  // Each step waits for the one before, so that an older copy can't be written last.
  steps: Promise.resolve(),
  erasure: null, // the last request to erase all copies that has been acted on
  putOff: new Set(), // the reviews to which the user said "Not now"
  shown: null, // a text that identifies the offers on the page
};
const tab = window.robustdashKeeper;

// The review as the server has it, or null if the server can't give it.
async function fetchReview(table) {
  try {
    const response = await askServer(`review/${table.address}`);
    return response.status === 200 ? await response.json() : null;
  } catch {
    return null;
  }
}

// Brings the browser's copy of the open review up to date.
async function keepCopy(table) {
  const entries = await keptReviews.ofFile(table.file);
  const own = entries.find((entry) => entry.review === table.review);
  if (!table.worthKeeping) {
    if (own) await keptReviews.remove(own.review); // The user has undone all that it held.
    return;
  }
  if (own?.stamp === table.stamp) return;
  // If the server is gone, stale_pages.js says so, and the copy stays as it is.
  const fresh = await fetchReview(table);
  if (!fresh) return;
  await keptReviews.put({ ...fresh, changed: Date.now() });
  // Of the reviews that hold only settings, just the latest is worth offering. One that holds decisions is
  // deleted only when the user says so.
  for (const entry of entries) {
    if (entry.review !== fresh.review && !entry.decisions) await keptReviews.remove(entry.review);
  }
}

// The other reviews of this file that are to be offered, the latest first.
async function earlierReviews(table) {
  const entries = table?.offers ? await keptReviews.ofFile(table.file) : [];
  const others = entries.filter((entry) => entry.review !== table.review && !tab.putOff.has(entry.review));
  return others.sort((one, other) => other.changed - one.changed);
}

function describe({ decisions, changed }) {
  const when = new Date(changed).toLocaleString("en-GB", { dateStyle: "long", timeStyle: "short" });
  if (!decisions) return `This browser has your earlier settings for this file, from ${when}.`;
  const count = `${decisions.toLocaleString("en-GB")} decision${decisions === 1 ? "" : "s"}`;
  return `This browser has your earlier review of this file, with ${count}, from ${when}.`;
}

function offer(entry, restore) {
  const line = element("div", "rd-kept");
  line.role = "status";
  line.append(element("span", "", describe(entry)));
  const addButton = (label, className, onclick) =>
    line.appendChild(Object.assign(element("button", className, label), { onclick }));
  addButton("Restore", "rd-button rd-primary", () => restore(entry));
  addButton("Not now", "rd-button", () => {
    tab.putOff.add(entry.review);
    line.remove();
  });
  const deleter = addButton("Delete", "rd-button", () => {
    deleter.textContent = "Delete for good";
    deleter.onclick = () => keptReviews.remove(entry.review).then(() => line.remove());
  });
  return line;
}

const warning = (text) => Object.assign(element("div", "rd-kept rd-failed", text), { role: "alert" });

export default function ({ data, parentElement, setTriggerValue }) {
  const { table, erasure } = data;
  const root = parentElement.querySelector(".rd-keeper") ??
    parentElement.appendChild(element("div", "rd-keeper"));
  const restore = ({ review, file, saved }) => setTriggerValue("restore", { review, file, saved });

  async function step() {
    const mustErase = erasure && erasure !== tab.erasure;
    try {
      tab.erasure = erasure;
      if (mustErase) await keptReviews.removeAll();
      if (table) await keepCopy(table);
      const entries = await earlierReviews(table);
      // Buttons that were drawn afresh on every run would lose the focus, or a click.
      const shown = entries.map((entry) => `${entry.review} ${entry.stamp}`).join();
      if (shown !== tab.shown || root.children.length !== entries.length) {
        root.replaceChildren(...entries.map((entry) => offer(entry, restore)));
      }
      tab.shown = shown;
    } catch {
      tab.shown = null;
      root.replaceChildren();
      if (mustErase) root.append(warning(CANNOT_ERASE));
      else if (table?.worthKeeping) root.append(warning(CANNOT_KEEP));
    }
  }
  tab.steps = tab.steps.then(step);
}
