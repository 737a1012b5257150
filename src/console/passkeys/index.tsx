import "./passkeys.css";

export { AccountPage } from "./account-page.tsx";
export { CeremonyPage } from "./ceremony-page.tsx";
export { InviteMember } from "./invite-member.tsx";
export { JoinPage } from "./join-page.tsx";
export { PasskeySignIn } from "./sign-in.tsx";
