import { Client, connectivityState, type ChannelOptions } from '@grpc/grpc-js';
import type { NodeAddress } from './consensus-node.js';
import { NodeCredentials } from './node-credentials.js';

const CHANNEL_OPTIONS: ChannelOptions = {
  // Turn off gRPC's own retries. They can repeat a request that the node has already processed, which could cost a
  // second fee that the relay has not budgeted for. NodeChannel decides what to resend.
  'grpc.enable_retries': 0,
  // Don't use gRPC's global connection pool. A connection from it would carry over its reconnect backoff, and stay open
  // after this client closes.
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_channelz': 0,
  'grpc.service_config_disable_resolution': 1,
  // Use the SDK's keepalive settings, because nodes are known to accept that ping rate.
  'grpc.keepalive_time_ms': 100_000,
  'grpc.keepalive_timeout_ms': 10_000,
  'grpc.keepalive_permit_without_calls': 1,
};

/**
 * Converts a `performance.now()` deadline to the wall clock time that gRPC expects. Call this just before passing the
 * deadline to gRPC, so that a jump of the wall clock cannot shorten or lengthen a request.
 */
export const grpcDeadline = (deadline: number): number => Date.now() + Math.ceil(deadline - performance.now());

export interface DialOptions {
  certificateHash?: string;
  /** When to give up connecting, as an absolute time comparable with `performance.now()`. */
  deadline: number;
  signal: AbortSignal;
}

/** Makes one attempt to connect, and resolves once the HTTP/2 handshake is complete. No request is sent. */
export function dial(address: NodeAddress, { certificateHash, deadline, signal }: DialOptions): Promise<Client> {
  const target = `${address.host}:${address.port}`;
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    let reason = 'the connection failed';
    const attempt = new AbortController();
    const credentials = new NodeCredentials(address, {
      certificateHash,
      signal: attempt.signal,
      onFailure: (failure) => (reason = failure),
    });
    const client = new Client(`dns:${target}`, credentials, CHANNEL_OPTIONS);
    const channel = client.getChannel();
    const cancel = (): void => client.close();
    signal.addEventListener('abort', cancel);

    const onStateChange = (timeout?: Error): void => {
      const state = channel.getConnectivityState(false);
      if (!timeout && state === connectivityState.CONNECTING) {
        channel.watchConnectivityState(state, grpcDeadline(deadline), onStateChange);
        return;
      }
      signal.removeEventListener('abort', cancel);
      if (state === connectivityState.READY) {
        resolve(client);
        return;
      }
      client.close();
      attempt.abort();
      reject(new Error(`${target}: ${timeout ? 'it did not answer in time' : reason}`));
    };
    channel.watchConnectivityState(connectivityState.IDLE, grpcDeadline(deadline), onStateChange);
    channel.getConnectivityState(true);
  });
}
