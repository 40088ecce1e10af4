// The bar's menu of columns to colour by, and the legend whose levels select their rows. Needs plots.js.

import { element } from "./element.js";
import { levelColour, shorten } from "./plots.js";

export class ColourLegend {
  // onColour gets a column's name, or null for the verdicts. onLevel gets a level's index, and whether to add it.
  constructor(bar, { onColour, onLevel }) {
    this.onLevel = onLevel;
    this.chooser = bar.appendChild(element("label", "rd-colour"));
    this.chooser.append(element("span", "", "Colour by"));
    this.menu = this.chooser.appendChild(element("select"));
    this.menu.ariaLabel = "Colour by";
    this.menu.onchange = () => onColour(this.columns[this.menu.selectedIndex - 1] ?? null);
    this.levels = bar.appendChild(element("span", "rd-levels"));
    this.levels.role = "group";
    this.chooser.hidden = this.levels.hidden = true;
  }

  offer(columns, chosen) {
    if (JSON.stringify(columns) !== JSON.stringify(this.columns)) {
      this.columns = columns;
      this.menu.replaceChildren(element("option", "", "Verdict"), ...columns.map((name) => element("option", "", shorten(name, 40))));
    }
    this.menu.selectedIndex = columns.indexOf(chosen) + 1;
    this.chooser.hidden = !columns.length;
  }

  show(colouring, look) {
    this.levels.hidden = !colouring;
    // Left alone if nothing changed, so that a button keeps the keyboard's focus.
    const drawing = JSON.stringify([colouring?.column, colouring?.levels, look.ink]);
    if (!colouring || drawing === this.drawing) return;
    this.drawing = drawing;
    this.levels.ariaLabel = `Colours of ${colouring.column}`;
    this.levels.replaceChildren(...colouring.levels.map((level, code) => {
      const button = element("button", "rd-level", shorten(level.name, 24));
      const swatch = element("span", "rd-swatch");
      swatch.style.background = levelColour(level, look);
      button.prepend(swatch);
      button.title = `${level.name}: ${level.count.toLocaleString("en")} of the rows. Click to select them, with Shift to add them.`;
      button.onclick = (event) => this.onLevel(code, event.shiftKey);
      return button;
    }));
  }
}
