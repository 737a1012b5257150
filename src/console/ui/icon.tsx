import type { VNode } from "preact";

const PATHS = {
  inbox: "M3 13h5l1.5 3h5l1.5-3h5M3 13l3-8h12l3 8v6H3z",
  timeline: "M4 5h16v11h-9l-4.5 4v-4H4zM8 9h8M8 12.5h5",
  plus: "M12 5v14M5 12h14",
  key: "M11 12l9-8M17 7l3 3M12 15.5a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0z",
  policy: "M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h4",
  members: "M13 8a3.5 3.5 0 1 1-7 0 3.5 3.5 0 0 1 7 0zM3 20c0-7 13-7 13 0M16.5 5c3 1 3 5 0 6M19 15.5c1.5 1 2 2.5 2 4.5",
  treasury: "M3 9l9-5 9 5zM5.5 12v5M12 12v5M18.5 12v5M3 20h18",
  audit: "M17 10.5a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0zM15.5 15.5 21 21M8 10.5l2 2 3.5-4",
  account: "M16 8a4 4 0 1 1-8 0 4 4 0 0 1 8 0zM4.5 21c0-8 15-8 15 0",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 4.5v5M9 14.5v5",
  wallet: "M4 7v12h16V8H5.5a1.5 1.5 0 0 1 0-3H17M16 13.5h.5",
  menu: "M4 7h16M4 12h16M4 17h16",
  check: "M5 12.5l4.5 4.5L19 7.5",
  cross: "M6 6l12 12M18 6 6 18",
  shield: "M12 3l8 3v6c0 4.5-3.5 7.5-8 9-4.5-1.5-8-4.5-8-9V6zM8.5 12l2.5 2.5 4.5-5",
  warning: "M12 4l9.5 16h-19zM12 10v4.5M12 17.2v.1",
  info: "M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0zM12 11v5M12 8v.1",
  clock: "M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0zM12 7v5l3 2",
  send: "M21 3 10.5 13.5M21 3l-6.5 18-4-7.5L3 9.5z",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  external: "M7 17 17 7M9 7h8v8",
  back: "M14.5 6l-6 6 6 6",
  next: "M9.5 6l6 6-6 6",
  leave: "M10 4H5v16h5M15 8l4 4-4 4M19 12H9",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
