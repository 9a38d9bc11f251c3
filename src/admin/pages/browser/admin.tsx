// The script of the admin page, written with Preact. Code in this folder runs in the browser, so it may import only
// types from the rest of the relay.
//
// - `shell/` has what surrounds every view: the lock screen, the navigation, the banners and the URL routing.
// - `api/` calls the admin API.
// - `widgets/` and `forms/` have the parts that several views use, and `style/` has the CSS.
// - Each other folder has the views of one topic. `shell/views.tsx` maps URLs to them.

import { render } from 'preact';
import { App } from './shell/app.js';

render(<App />, document.body.appendChild(document.createElement('div')));
