import type { Traffic } from '../traffic/create-traffic.js';
import type { CallMiddleware } from './call.js';

export const limitRequests: (traffic: Traffic) => CallMiddleware = () => (call, next) => next(call);
