// The page's only script tag. It wires the modules to the page and to Dash, and then starts Dash,
// which therefore finds every function that it looks up by name. Importing a module does nothing else.

import { prefetchBoxPlots, showPrefetchedBoxPlots } from "./box-plots.js";
import { enableButtons } from "./buttons.js";
import { enableCohortExports, rememberShownSettings } from "./cohort-exports.js";
import { download, showScene, switchView } from "./cohort.js";
import { callbackResolved, refreshOnReturn } from "./connection.js";
import { followHistoryInContactSheet, showContactSheet } from "./contact-sheet.js";
import { CELL_FUNCTIONS, CELL_RENDERERS } from "./grid-cells.js";
import { enableMenus } from "./menus.js";
import { clearStaleNotice, makeRoomForNotices } from "./notices.js";
import { resumeOutboxes } from "./outbox.js";
import { enablePlotClicks, zoomedRange } from "./plotly.js";
import { controlsChanged, enableRecordingPage, refreshRecording } from "./recording.js";
import { openOnEnter, SAVED_RENDERERS, searchSaved } from "./saved-list.js";
import { correctControlLabels } from "./screen-readers.js";
import { enableQuestionDialog, enableUploads } from "./upload.js";
import { hideOtherViews } from "./views.js";

enableButtons();
enableMenus();
enablePlotClicks();
enableUploads();
enableQuestionDialog();
enableRecordingPage();
enableCohortExports();
followHistoryInContactSheet();
showPrefetchedBoxPlots();
correctControlLabels();
makeRoomForNotices();
refreshOnReturn();
resumeOutboxes();

// Python names these as ClientsideFunction(namespace, function).
Object.assign(dash_clientside, {
  qtlag: { hideOtherViews, leaveNotice: clearStaleNotice, controlsChanged, refresh: refreshRecording, zoomedRange },
  saved: { search: searchSaved },
  cohort: { show: showScene, switchView, download },
  boxPlots: { askAhead: prefetchBoxPlots },
  check: { show: showContactSheet },
  exports: { follow: rememberShownSettings },
});

// Python names these in a grid's column definitions.
Object.assign(globalThis, {
  dashAgGridFunctions: { ...CELL_FUNCTIONS, openOnEnter },
  dashAgGridComponentFunctions: { ...CELL_RENDERERS, ...SAVED_RENDERERS },
});

new DashRenderer({ callback_resolved: callbackResolved });
