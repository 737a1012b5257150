import "./manage.css";

export { AuditPage } from "./audit-page.tsx";
export { ChangeView } from "./change-view.tsx";
export { FirstRunPage } from "./first-run-page.tsx";
export { MembersPage } from "./members-page.tsx";
export { PolicyPage } from "./policy-page.tsx";
export { SecretsPage } from "./secrets-page.tsx";
export { TreasuryPage } from "./treasury-page.tsx";
