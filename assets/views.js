// The views of a page, of which one shows at a time.

/**
 * A Dash callback: for each view, whether it is hidden.
 * @param {string} chosen
 */
export const hideOtherViews = (chosen) => dash_clientside.callback_context.outputs_list.map(({ id }) => id.view !== chosen);
