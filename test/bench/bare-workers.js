// The bare server in two workers: what two busy processes cost each other on this machine.
import cluster from 'node:cluster';
import { fileURLToPath } from 'node:url';

cluster.setupPrimary({ exec: fileURLToPath(new URL('bare-server.js', import.meta.url)) });
cluster.fork();
cluster.fork();
