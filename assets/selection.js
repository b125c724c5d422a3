// The part of the recording that follows when the average beat's T end is moved. The average beat
// chooses it around the ECG's cursor, and the trend shows it and lets its ends be dragged.

/** @import { Span } from "./drawing.js" */

/** It fires "change". */
export class Selection extends EventTarget {
  cursor_s = NaN;
  wholeRecording = false;
  /** @type {Span | null} The server's proposal. */
  #proposed = null;
  /** @type {Span | null} It holds for as long as the cursor stays in it. */
  #dragged = null;

  /** The span around the cursor, even while the whole recording is chosen. */
  get aroundCursor() {
    return this.#dragged ?? this.#proposed;
  }

  /** Null for the whole recording, and where there is no ECG. */
  get span() {
    return this.wholeRecording ? null : this.aroundCursor;
  }

  /**
   * @param {number} cursor_s
   * @param {Span} proposed
   */
  moveCursor(cursor_s, proposed) {
    this.cursor_s = cursor_s;
    this.#proposed = proposed;
    this.drag(this.#dragged);
  }

  /** @param {Span | null} span */
  drag(span) {
    this.#dragged = span && span[0] <= this.cursor_s && this.cursor_s <= span[1] ? span : null;
    this.dispatchEvent(new Event("change"));
  }

  /** @param {boolean} whole */
  chooseWholeRecording(whole) {
    this.wholeRecording = whole;
    this.dispatchEvent(new Event("change"));
  }
}
