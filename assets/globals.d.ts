// What Dash's own scripts put on the page, as far as the modules use it. Only `deno check` reads this.

/** Properties of a Dash component, by name. */
type Props = Record<string, unknown>;

/** https://dash.plotly.com/clientside-callbacks */
declare const dash_clientside: {
  set_props(id: string | Record<string, string>, props: Props): void;
  no_update: object;
  PreventUpdate: object;
  callback_context: {
    triggered: { prop_id: string; value: unknown }[];
    triggered_id?: string;
    outputs_list: { id: Record<string, string> }[];
  };
};

/** A callback's outcome. `data` is null if it was not run, and `error` is the server's response if there was one. */
type CallbackResult = { data?: object | null; error?: Response | Error };

declare class DashRenderer {
  constructor(hooks: { callback_resolved(callback: { clientside_function: object | null }, result: CallbackResult): void });
}

declare const React: {
  createElement(tag: string, props: Props, ...children: unknown[]): object;
};

declare const Plotly: {
  toImage(plot: HTMLElement, options: { format: "png"; width: number; height: number; scale: number }): Promise<string>;
};
