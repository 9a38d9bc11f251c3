import type { Listener } from './listener.js';

/** The port at which the SDK's `Client.forLocalNode()` reads the address book and subscribes to topics. */
const MIRROR_GRPC_PORT = 5600;
/** The port at which the SDK asks a mirror on the local machine for fee estimates. */
const FEE_ESTIMATE_PORT = 8084;

/**
 * Also serves the fixed ports that the Hedera SDK expects of a local network. A port that is in use is skipped.
 *
 * `requested` holds the main ports that the devnet was asked to listen on. Tests ask for port 0 so that they cannot
 * clash with other programs. So a server whose main port was requested as 0 does not take a fixed port either.
 */
export async function serveLocalNodePorts(
  servers: { node: Pick<Listener, 'addPort'>; mirror: Pick<Listener, 'addPort'> },
  requested: { consensusPort: number; mirrorPort: number },
): Promise<void> {
  // A consensus node's gRPC server also has the mirror's gRPC methods.
  if (requested.consensusPort !== 0) await servers.node.addPort(MIRROR_GRPC_PORT);
  if (requested.mirrorPort !== 0) await servers.mirror.addPort(FEE_ESTIMATE_PORT);
}
