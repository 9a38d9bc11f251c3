import type { VNode } from 'preact';
import { href, type Route } from './route.js';

interface Section {
  path: string;
  label: string;
  /** The outline of the icon, as an SVG path on a 24 by 24 grid. */
  icon: string;
  /** True if the section is left out on a read-only relay, which has no budget. */
  needsBudget?: boolean;
}

const SECTIONS: Section[] = [
  { path: 'overview', label: 'Overview', icon: 'M4 18a9 9 0 1 1 16 0zM12 14l4-5', needsBudget: true },
  { path: 'transactions', label: 'Transactions', icon: 'M4 8h16l-4-4M20 16H4l4 4', needsBudget: true },
  { path: 'plans', label: 'Plans', icon: 'M3 6h18v13H3zM3 10h18M7 15h3', needsBudget: true },
  { path: 'keys', label: 'API keys', icon: 'M11 12a4 4 0 1 1-8 0a4 4 0 0 1 8 0h10v4M17 12v3' },
  { path: 'revocations', label: 'Revocations', icon: 'M21 12a9 9 0 1 1-18 0a9 9 0 0 1 18 0M6 6l12 12' },
  { path: 'usage', label: 'Usage', icon: 'M5 20v-7M12 20V4M19 20V9' },
  { path: 'audit', label: 'Audit log', icon: 'M5 3h14v18H5zM9 8h6M9 12h6M9 16h3' },
  { path: 'health', label: 'Health', icon: 'M2 12h5l3-7l4 14l3-7h5' },
];

/** Returns the section that `/admin` opens with. */
export const homeSection = (readOnly: boolean): string => (readOnly ? 'health' : 'overview');

export function Navigation({ route, readOnly }: { route: Route; readOnly: boolean }): VNode {
  const [first = homeSection(readOnly), second = ''] = route.segments;
  // The form at `new/plan` belongs to the section `plans`.
  const current = first === 'new' ? `${second}s` : first;
  return (
    <nav aria-label="Views">
      {SECTIONS.filter(({ needsBudget }) => !(needsBudget && readOnly)).map(({ path, label, icon }) => (
        <a key={path} href={href([path])} aria-current={path === current ? 'page' : undefined}>
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <path d={icon} />
          </svg>
          {label}
        </a>
      ))}
    </nav>
  );
}
