import type { Listener } from './listener.js';

/** The port at which the SDK's `Client.forLocalNode()` reads the address book and subscribes to topics. */
const MIRROR_GRPC_PORT = 5600;
/** The port at which the SDK asks a mirror on the local machine for fee estimates. */
const FEE_ESTIMATE_PORT = 8084;

/**
 * Also serves the ports that the Hedera SDK expects of a local network. A port that is in use is skipped.
 *
 * `requested` holds the ports that the devnet was asked to listen on. Port 0 means that the devnet must stay out of the
 * way of other programs, as in a test, so the server that was given port 0 takes no fixed port either.
 */
export async function serveLocalNodePorts(
  servers: { node: Pick<Listener, 'addPort'>; mirror: Pick<Listener, 'addPort'> },
  requested: { consensusPort: number; mirrorPort: number },
): Promise<void> {
  // A consensus node's gRPC server also has the mirror's gRPC methods.
  if (requested.consensusPort !== 0) await servers.node.addPort(MIRROR_GRPC_PORT);
  if (requested.mirrorPort !== 0) await servers.mirror.addPort(FEE_ESTIMATE_PORT);
}
