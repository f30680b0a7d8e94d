// SPDX-License-Identifier: GPL-2.0
// "ruff check FILE...", for ruff's WebAssembly build.
const fs = require("fs");
const ruff = require("@astral-sh/ruff-wasm-nodejs");

const settings = { "line-length": 100, lint: { "extend-select": ["E", "W"] } };
const workspace = new ruff.Workspace(settings, ruff.PositionEncoding.Utf32);

for (const file of process.argv.slice(2)) {
	for (const fault of workspace.check(fs.readFileSync(file, "utf8"))) {
		console.log(`${file}:${fault.start_location.row}: ${fault.code} ${fault.message}`);
		process.exitCode = 1;
	}
}
