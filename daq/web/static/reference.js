// The API's reference, from its own OpenAPI document.

import { get } from "./api.js";
import { card, h, table } from "./dom.js";

const prose = (text = "") => text.split("`").map((part, n) => (n % 2 ? h("code", part) : part));

export async function referencePage() {
  const { paths, components } = await get("openapi.json");
  const operation = (path, method, { description, parameters = [], requestBody }) => {
    const name = requestBody?.content["application/json"].schema.$ref.split("/").pop();
    const body = components.schemas[name] ?? { properties: {} };
    const takes = [
      ...parameters.filter((each) => each.in === "query").map((each) => [each.name, each.required, each.description]),
      ...Object.entries(body.properties).map(([key, each]) => [key, body.required?.includes(key), each.description]),
    ];
    return [
      h("code.nowrap", h("b", method.toUpperCase()), ` ${path}`),
      [prose(description), h("ul.small", takes.map(([key, required, about]) =>
        h("li", h("code", key), !required && " (optional)", about && [": ", prose(about)])))],
    ];
  };
  const rows = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, each]) => operation(path, method, each)));
  return {
    title: "API",
    element: [
      h("h1", "HTTP API"),
      card(null,
        h("p", prose('Bodies are JSON. A refusal is `{"error": TEXT}`. The same reference, for programs: '),
          h("a", { href: "openapi.json" }, "openapi.json"), "."),
        table(["Request", "What it does, and what it takes"], rows)),
    ],
  };
}
