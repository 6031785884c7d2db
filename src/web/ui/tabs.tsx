import type { VNode } from "preact";
import { address, linkWith } from "../address.js";

export interface Tab {
  id: string;
  label: string;
}

/** The tab that the address names under `name`, else the first. */
export function chosenTab(name: string, tabs: Tab[]): string | undefined {
  return (tabs.find(({ id }) => id === address.value.query.get(name)) ?? tabs[0])?.id;
}

/** Tabs are links, so that each has an address. */
export function Tabs({ name, label, tabs }: { name: string; label: string; tabs: Tab[] }): VNode {
  const chosen = chosenTab(name, tabs);
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ id, label }) => (
        <a key={id} href={linkWith({ [name]: id })} aria-current={id === chosen ? "true" : undefined}>
          {label}
        </a>
      ))}
    </nav>
  );
}
