/** As much of htmx as the portal's scripts call. */
declare const htmx: { process(element: Element): void };
