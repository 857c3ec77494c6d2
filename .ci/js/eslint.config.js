import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { rules: { "eqeqeq": "error", "no-shadow": "error", "prefer-const": "error" } },
  { files: ["gateway/**/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["contrib/**/*.js"], languageOptions: { globals: globals.nodeBuiltin } },
];
