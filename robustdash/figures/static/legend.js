// The menu of columns to colour by, and the legend, in which a click on a colour selects its rows.

import { colourOfClass } from "./styling.js";
import { element } from "./element.js";
import { shorten } from "./text.js";

export class ColourLegend {
  // `onColour` gets a column's name, or null for the verdicts. `onClass` gets the index of a colour class,
  // and whether its rows are to be added to the selection.
  constructor(bar, { onColour, onClass }) {
    this.onClass = onClass;
    this.chooser = bar.appendChild(element("label", "rd-colour"));
    this.chooser.append(element("span", "", "Colour by"));
    this.menu = this.chooser.appendChild(element("select"));
    this.menu.ariaLabel = "Colour by";
    this.menu.onchange = () => onColour(this.columns[this.menu.selectedIndex - 1] ?? null);
    this.entries = bar.appendChild(element("span", "rd-colour-classes"));
    this.entries.role = "group";
    this.chooser.hidden = this.entries.hidden = true;
  }

  // Fills the menu with these columns.
  offer(columns, chosen) {
    if (JSON.stringify(columns) !== JSON.stringify(this.columns)) {
      this.columns = columns;
      const options = columns.map((name) => element("option", "", shorten(name, 40)));
      this.menu.replaceChildren(element("option", "", "Verdict"), ...options);
    }
    this.menu.selectedIndex = columns.indexOf(chosen) + 1;
    this.chooser.hidden = !columns.length;
  }

  show(colouring, look) {
    this.entries.hidden = !colouring;
    if (!colouring) return;
    // The buttons are left alone if nothing has changed, so that one of them can keep the keyboard's focus.
    const drawing = JSON.stringify([colouring.column, colouring.classes, look.ink]);
    if (drawing === this.drawing) return;
    this.drawing = drawing;
    this.entries.ariaLabel = `Colours of ${colouring.column}`;
    this.entries.replaceChildren(...colouring.classes.map((each, code) => this.entry(each, code, look)));
  }

  entry(colourClass, code, look) {
    const { name, count } = colourClass;
    const button = element("button", "rd-colour-class", shorten(name, 24));
    const swatch = element("span", "rd-swatch");
    swatch.style.background = colourOfClass(colourClass, look);
    button.prepend(swatch);
    button.title = `${name}: ${
      count.toLocaleString("en")
    } of the rows. Click to select them, with Shift to add them.`;
    button.onclick = (event) => this.onClass(code, event.shiftKey);
    return button;
  }
}
