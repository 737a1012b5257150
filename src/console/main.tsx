import "./globals.ts";
import "./styles/tokens.css";
import "./styles/base.css";
import "./styles/components.css";
import "./styles/dialog.css";
import "./styles/shell.css";
import "./styles/proposal.css";
import { render } from "preact";
import { App } from "./app.tsx";

const root = document.getElementById("console");
// A static host may send no header against framing, and a framed page could have its Approve button disguised.
if (root) render(window.top === window ? <App /> : <p>The console does not run inside another page.</p>, root);
