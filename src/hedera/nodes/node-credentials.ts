import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { connect } from 'node:tls';
import { CallCredentials, ChannelCredentials, type experimental } from '@grpc/grpc-js';
import type { NodeAddress } from './consensus-node.js';

interface Options {
  /** As in `ConsensusNode`. */
  certificateHash?: string;
  /** Ends the socket. gRPC keeps one that never answers open, even after its client has been closed. */
  abandoned: AbortSignal;
  /** gRPC does not say why a connection failed. */
  onFailure: (reason: string) => void;
}

/** gRPC listens for a socket's errors only from a later turn on. */
const endingWith = <S extends Socket>(signal: AbortSignal, socket: S): S =>
  addAbortSignal(
    signal,
    socket.on('error', () => undefined),
  );

/**
 * Secures a connection to a consensus node, whose certificate is self-signed and vouched for by its hash alone. gRPC's
 * own credentials cannot check that, and give an IP address as the server name, which Node.js 26 refuses.
 */
export class NodeCredentials extends ChannelCredentials {
  constructor(
    private readonly address: NodeAddress,
    private readonly options: Options,
  ) {
    super();
  }

  _isSecure(): boolean {
    return this.address.tls;
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(): experimental.SecureConnector {
    const { tls } = this.address;
    return {
      connect: async (socket) => ({
        socket: tls ? await this.#handshake(socket) : endingWith(this.options.abandoned, socket),
        secure: tls,
      }),
      waitForReady: () => Promise.resolve(),
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy: () => undefined,
    };
  }

  async #handshake(plain: Socket): Promise<Socket> {
    const { host } = this.address;
    const { certificateHash, abandoned, onFailure } = this.options;
    const servername = isIP(host) ? undefined : host;
    const socket = connect({ socket: plain, servername, ALPNProtocols: ['h2'], rejectUnauthorized: false });
    try {
      await once(endingWith(abandoned, socket), 'secureConnect');
      if (certificateHash === undefined) throw new Error('its certificate cannot be checked without the address book');
      const pem = socket.getPeerX509Certificate()?.toString() ?? '';
      if (certificateHash !== '' && createHash('sha384').update(pem).digest('hex') !== certificateHash) {
        throw new Error('its certificate is not the one in the address book');
      }
      return socket;
    } catch (error) {
      socket.destroy();
      const { code, message } = error as NodeJS.ErrnoException;
      onFailure(code === undefined ? message : `the TLS handshake failed (${code})`);
      throw error;
    }
  }
}
