import { render } from "preact";
import { App, onShortcut } from "./app.js";
import { interceptLinks } from "./location.js";
import { listen } from "./server/changes.js";
import "./styles/base.css";
import "./styles/parts.css";
import "./styles/texts.css";
import "./styles/views.css";

interceptLinks();
addEventListener("keydown", onShortcut);
render(<App />, document.body);
void listen();
