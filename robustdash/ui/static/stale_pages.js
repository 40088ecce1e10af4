// Keeps a page from showing what is no longer so: after a restart, an expiry, or a change in another tab.

import { ask, loadPlotly } from "./host.js";
import { element } from "../../figures/static/element.js";
import { isConnectedAndAtRest } from "./streamlit_internals/page.js";

const ASK_EVERY = 2000; // milliseconds

const isIdle = () => isConnectedAndAtRest() && !document.hidden;

function warn(parent) {
  const banner = parent.appendChild(element("div", "rd-restarted"));
  banner.role = "alert";
  banner.append("The server was restarted, and it keeps tables only in memory. Nothing on this page works any more. ");
  banner.append("Reload it and open your file again, and this browser will offer your decisions back. ");
  banner.appendChild(element("button", "", "Reload")).onclick = () => location.reload();
  return banner;
}

export default function ({ data, setTriggerValue }) {
  window.robustdashLookout?.(); // that of the run before
  loadPlotly().catch(() => {}); // it is soon needed; a board says if it can't be had
  if (!data.holdsData) delete window.robustdashBulks;
  let banner, ended;
  const look = async () => {
    if (!isIdle() || banner) return;
    const now = await ask(`state/${data.workspace}?table=${data.table}`).then((response) => response.json()).catch(() => null);
    if (!now || ended || banner || !isIdle()) return;
    if (now.boot !== data.boot) banner = warn(document.body);
    else if (now.stamp !== data.stamp) setTriggerValue("stale", now.stamp);
  };
  const timer = setInterval(look, ASK_EVERY);
  document.addEventListener("visibilitychange", look);
  // It stays on watch until the next run replaces it.
  window.robustdashLookout = () => {
    ended = true;
    clearInterval(timer);
    document.removeEventListener("visibilitychange", look);
    banner?.remove();
  };
}
