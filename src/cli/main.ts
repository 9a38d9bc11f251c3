#!/usr/bin/env node
import { createRelay } from '../index.js';

const relay = await createRelay(process.env);
process.stdout.write(`${relay.url}\n`);
process.once('SIGTERM', () => void relay.close());
