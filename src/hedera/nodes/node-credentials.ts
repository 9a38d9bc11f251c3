import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { addAbortSignal } from 'node:stream';
import { connect } from 'node:tls';
import { CallCredentials, ChannelCredentials, type experimental } from '@grpc/grpc-js';
import type { NodeAddress } from './consensus-node.js';

interface Options {
  /**
   * The hash that the node's certificate must have. An empty string accepts any certificate. Undefined rejects every
   * certificate, because the hash is not known yet.
   */
  certificateHash?: string;
  /**
   * Aborting this signal destroys the socket. grpc-js itself leaves a socket open if the peer never answers, even after
   * the client is closed.
   */
  signal: AbortSignal;
  /** Receives the reason for a failed handshake, which grpc-js does not expose. */
  onFailure: (reason: string) => void;
}

/**
 * Destroys the socket when the signal aborts. Also adds an error listener, because grpc-js attaches its own only in a
 * later tick, and an earlier error would crash the process.
 */
const destroyOnAbort = <S extends Socket>(signal: AbortSignal, socket: S): S =>
  addAbortSignal(
    signal,
    socket.on('error', () => undefined),
  );

/**
 * TLS credentials that pin a consensus node's self-signed certificate by its hash. grpc-js's own credentials cannot
 * check that hash, and they send an IP address as the server name, which Node.js 26 rejects.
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
        socket: tls ? await this.#handshake(socket) : destroyOnAbort(this.options.signal, socket),
        secure: tls,
      }),
      waitForReady: () => Promise.resolve(),
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy: () => undefined,
    };
  }

  async #handshake(plain: Socket): Promise<Socket> {
    const { host } = this.address;
    const { certificateHash, signal, onFailure } = this.options;
    const servername = isIP(host) ? undefined : host;
    const socket = connect({ socket: plain, servername, ALPNProtocols: ['h2'], rejectUnauthorized: false });
    try {
      await once(destroyOnAbort(signal, socket), 'secureConnect');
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
