import { useEffect, useState } from 'preact/hooks';
import { pathOf, type Query } from '../api/admin-api.js';

/**
 * The view that the URL names. It is in the URL's fragment, as in `/admin#/plans/acme?offset=20`, because the paths
 * under `/admin` belong to the API.
 */
export interface Route {
  segments: string[];
  query: Partial<Record<string, string>>;
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

function currentRoute(): Route {
  const [, path = '', search] = /^#?([^?]*)(.*)$/.exec(location.hash) ?? [];
  return {
    segments: path.split('/').filter(Boolean).map(decode),
    query: Object.fromEntries(new URLSearchParams(search)),
  };
}

/** Returns the current route, and renders the component again when it changes. */
export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    addEventListener('hashchange', update);
    // The URL may have changed between the first render and this effect.
    update();
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}

export function href(segments: string[], query?: Query): string {
  return `#/${pathOf(segments, query)}`;
}

/** Returns the URL of the current view with some query parameters changed. */
export function hrefWith(changes: Query): string {
  const { segments, query } = currentRoute();
  return href(segments, { ...query, ...changes });
}

export function navigate(url: string): void {
  location.hash = url;
}
