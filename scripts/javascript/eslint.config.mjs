import { createRequire } from "node:module";

// The linter is installed under target/, apart from the sources.
const require = createRequire(new URL("../../target/node/", import.meta.url));

// The type checker finds undefined names, and knows the browser's.
export default [
  require("@eslint/js").configs.recommended,
  { languageOptions: { sourceType: "module" }, rules: { "no-undef": "off" } },
];
