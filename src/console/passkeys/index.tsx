import "./passkeys.css";

export { CeremonyPage } from "./ceremony-page.tsx";
export { InviteMember } from "./invite-member.tsx";
export { JoinPage } from "./join-page.tsx";
export { PasskeySignIn } from "./sign-in.tsx";
export const AccountPage = (): null => null;
