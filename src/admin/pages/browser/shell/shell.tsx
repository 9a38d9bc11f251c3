import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Budget, Status } from '../api/shapes.js';
import { useReport } from '../api/use-report.js';
import { SearchBox } from '../search/search-box.js';
import { utc } from '../widgets/figures.js';
import { bannersFor } from './banners.js';
import { homeSection, Navigation } from './navigation.js';
import { href, navigate, useRoute } from './route.js';
import { SessionContext, useConnection, type Notice } from './session.js';
import { View } from './views.js';

function Notices({ notices, label }: { notices: Notice[]; label: string }): VNode {
  return (
    <div role="status" aria-label={label}>
      {notices.map(({ tone, text }) => (
        <p key={text} class={`notice ${tone}`}>
          {text}
        </p>
      ))}
    </div>
  );
}

/** The frame of the unlocked page: navigation, search and banners around the current view. */
export function Shell({ firstStatus }: { firstStatus: Status }): VNode {
  const { refresh, lock } = useConnection();
  const route = useRoute();
  const viewUrl = href(route.segments);
  const statusReport = useReport<Status>('status');
  const status = statusReport.data ?? firstStatus;
  const budgetReport = useReport<Budget>(status.readOnly ? undefined : 'budget');
  const main = useRef<HTMLElement>(null);

  // The outcome of the latest change stays on the view that it was shown on, until the operator leaves that view.
  const [outcome, setOutcome] = useState<{ viewUrl: string; notices: Notice[] }>();
  useEffect(() => setOutcome((last) => (last?.viewUrl === viewUrl ? last : undefined)), [viewUrl]);

  function saved(notices: Notice[], url?: string): void {
    setOutcome({ viewUrl: url ?? viewUrl, notices });
    if (url !== undefined) navigate(url);
    refresh();
    // The button that had the focus may be about to disappear. This also scrolls the notices into view.
    focusView();
    scrollTo(0, 0);
  }

  function focusView(): void {
    main.current?.querySelector('h1')?.focus({ preventScroll: true });
  }

  return (
    <SessionContext value={{ status, canEdit: status.admin.role === 'admin', saved }}>
      <div class="shell">
        <header class="sidebar">
          <button type="button" class="skip" onClick={focusView}>
            Skip to the content
          </button>
          <a class="brand" href={href([])}>
            <span class="mark">ℏ</span> hbar-relay
          </a>
          <Navigation route={route} readOnly={status.readOnly} />
          <p class="about note">
            <span>{status.network}</span>
            <span>
              Chain {status.chainId} · v{status.version}
            </span>
            <span>As of {utc(status.time, 'second')} UTC</span>
          </p>
        </header>
        <main ref={main} class={statusReport.problem ? 'stale' : undefined}>
          <div class="topbar">
            <SearchBox />
            <span class="who note">
              <bdi>{status.admin.name}</bdi> <span class="pill neutral">{status.admin.role}</span>
            </span>
            <button type="button" class="quiet" onClick={() => lock()}>
              Lock
            </button>
          </div>
          <Notices label="Problems" notices={bannersFor({ ...statusReport, data: status }, budgetReport)} />
          <Notices label="Outcome" notices={outcome?.viewUrl === viewUrl ? outcome.notices : []} />
          <View key={viewUrl} route={route} home={homeSection(status.readOnly)} budget={budgetReport} />
        </main>
      </div>
    </SessionContext>
  );
}
