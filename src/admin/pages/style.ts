/** A tag that leaves its text unchanged. It exists because Prettier formats a template literal tagged `css` as CSS. */
const css = String.raw;

export const STYLE = css`
  :root {
    color-scheme: light dark;
    --page: #f4f5f8;
    --card: #fff;
    --line: #e3e5ec;
    --text: #191c27;
    --soft: #626879;
    --accent: #5b47e0;
    --good: #12805c;
    --warn: #a86200;
    --bad: #cc2f3c;
    --mono: ui-monospace, Menlo, Consolas, monospace;
  }
  @media (prefers-color-scheme: dark) {
    :root {
      --page: #0f1117;
      --card: #181b24;
      --line: #2a2e3c;
      --text: #e9ebf2;
      --soft: #989fb2;
      --accent: #9d8fff;
      --good: #4cc79a;
      --warn: #f0b050;
      --bad: #ff7883;
    }
  }
  * {
    box-sizing: border-box;
  }
  [hidden],
  p:empty {
    display: none;
  }
  body {
    margin: 0;
    background: var(--page);
    color: var(--text);
    font:
      14px/1.45 system-ui,
      sans-serif;
    font-variant-numeric: tabular-nums;
  }
  main {
    max-width: 1320px;
    margin: auto;
    padding: 20px;
  }
  .narrow {
    display: grid;
    gap: 16px;
    max-width: 540px;
    margin-top: 12vh;
  }
  .narrow:where([hidden]) {
    display: none;
  }
  header {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 8px 16px;
    margin-bottom: 16px;
  }
  h1 {
    display: flex;
    align-items: center;
    gap: 10px;
    margin: 0;
    font-size: 19px;
  }
  h2,
  label {
    margin: 0;
    font-size: 15px;
    font-weight: 600;
  }
  a {
    color: var(--accent);
  }
  .mark {
    width: 32px;
    border-radius: 9px;
    background: var(--accent);
    color: var(--card);
    line-height: 32px;
    text-align: center;
  }
  .grid {
    display: grid;
    grid-template-columns: repeat(3, minmax(0, 1fr));
    gap: 16px;
  }
  .wide {
    grid-column: span 2;
  }
  .full {
    grid-column: 1 / -1;
  }
  @media (max-width: 960px) {
    .grid {
      grid-template-columns: minmax(0, 1fr);
    }
    .wide {
      grid-column: auto;
    }
  }
  .card {
    padding: 18px 20px;
    overflow-x: auto;
    border: 1px solid var(--line);
    border-radius: 12px;
    background: var(--card);
  }
  .note,
  dt,
  th {
    color: var(--soft);
    font-size: 12.5px;
    font-weight: 400;
  }
  h2 + .note {
    margin: 2px 0 12px;
  }
  .empty {
    margin: 0;
    padding: 24px 0;
    color: var(--soft);
    text-align: center;
  }
  .notice {
    margin: 0 0 16px;
    padding: 10px 16px;
    border: 1px solid;
    border-radius: 10px;
    background: color-mix(in srgb, currentColor 8%, var(--card));
  }
  .stale {
    opacity: 0.5;
  }
  input,
  button {
    padding: 9px 16px;
    border: 1px solid var(--line);
    border-radius: 8px;
    font: inherit;
  }
  input {
    width: 100%;
    margin: 8px 0 12px;
    background: var(--page);
  }
  button {
    background: var(--accent);
    color: var(--card);
    font-weight: 600;
    cursor: pointer;
  }
  button.quiet {
    padding: 5px 14px;
    background: var(--card);
    color: var(--text);
  }
  button.link {
    padding: 0;
    border: 0;
    border-radius: 0;
    background: none;
    color: var(--accent);
    font-weight: 400;
    user-select: text;
  }
  button.link:hover {
    text-decoration: underline;
  }
  #about {
    flex: 1;
  }
  #who {
    width: 30ch;
    margin: 0;
    padding: 5px 12px;
    background: var(--card);
  }
  dialog {
    width: min(860px, 100vw - 16px);
    max-width: none;
    margin-top: 6vh;
    max-height: 88vh;
    color: inherit;
  }
  dialog::backdrop {
    background: #0008;
  }
  dialog header {
    flex-wrap: nowrap;
    justify-content: space-between;
  }
  dialog :is(h2, p) {
    overflow-wrap: anywhere;
  }
  h3 {
    margin: 20px 0 4px;
    font-size: 14px;
  }
  .buttons {
    display: flex;
    flex-wrap: wrap;
    gap: 8px;
  }
  .confirm {
    padding: 2px 16px 16px;
    border: 1px solid var(--accent);
    border-radius: 10px;
  }
  .wrap {
    white-space: normal;
    overflow-wrap: anywhere;
  }
  .stack {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 16px;
  }
  dl {
    display: grid;
    grid-template-columns: auto 1fr;
    align-items: baseline;
    gap: 7px 20px;
    margin: 12px 0;
  }
  dd {
    margin: 0;
    overflow-wrap: anywhere;
    font-weight: 600;
    text-align: right;
  }
  .narrow dd {
    font-family: var(--mono);
    user-select: all;
  }
  table {
    width: 100%;
    border-collapse: collapse;
  }
  th,
  td {
    padding: 7px 14px 7px 0;
    text-align: left;
    white-space: nowrap;
  }
  td {
    border-top: 1px solid var(--line);
  }
  :is(th, td):last-child {
    padding-right: 0;
  }
  .prose {
    overflow-wrap: anywhere;
    white-space: normal;
  }
  .right {
    text-align: right;
  }
  .clip {
    display: inline-block;
    max-width: 44ch;
    overflow: hidden;
    text-overflow: ellipsis;
    vertical-align: bottom;
    unicode-bidi: isolate;
  }
  .mono {
    font-family: var(--mono);
    font-size: 12.5px;
  }
  .host {
    max-width: 28ch;
  }
  .hash {
    max-width: 15ch;
    user-select: all;
  }
  .pill {
    padding: 2px 8px;
    border-radius: 99px;
    background: color-mix(in srgb, currentColor 13%, transparent);
    font-size: 11.5px;
    font-weight: 600;
  }
  .good,
  .PRIVILEGED {
    color: var(--good);
  }
  .warn,
  .OPERATOR {
    color: var(--warn);
  }
  .bad {
    color: var(--bad);
  }
  .accent,
  .EXTENDED {
    color: var(--accent);
  }
  .BASIC {
    color: var(--soft);
  }
  svg {
    display: block;
    width: 100%;
    fill: currentColor;
  }
  svg text {
    fill: var(--soft);
    font-size: 12px;
  }
  .bar {
    min-width: 60px;
    height: 6px;
    border-radius: 3px;
    background: var(--line);
  }
  .gauge {
    max-width: 310px;
    margin: auto;
  }
  .gauge path {
    fill: none;
    stroke: currentColor;
    stroke-width: 16;
  }
  .gauge .track,
  .rule {
    stroke: var(--line);
  }
  .gauge .held {
    opacity: 0.4;
  }
  .gauge .figure {
    fill: var(--text);
    font-size: 32px;
    font-weight: 700;
  }
  .area {
    opacity: 0.13;
  }
  .curve {
    fill: none;
    stroke: currentColor;
    stroke-width: 2;
    stroke-linejoin: round;
  }
  .forecast {
    stroke: currentColor;
    stroke-width: 2;
    stroke-dasharray: 2 5;
  }
  .limit {
    stroke: var(--bad);
    stroke-dasharray: 5 4;
  }
  @media (max-width: 600px) {
    main {
      padding: 12px;
    }
    .chart {
      overflow: visible;
    }
    .chart text {
      font-size: 22px;
    }
    .card {
      padding: 14px;
    }
    .clip:not(.host) {
      max-width: 14ch;
    }
    th,
    td {
      padding-right: 8px;
    }
    .extra {
      display: none;
    }
    header h1 {
      flex: 1;
    }
    #about,
    #find,
    #who {
      flex: none;
      order: 1;
      width: 100%;
    }
  }
`;
