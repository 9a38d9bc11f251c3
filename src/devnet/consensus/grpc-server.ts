import {
  type handleServerStreamingCall,
  type handleUnaryCall,
  Server,
  ServerCredentials,
  type ServerOptions,
} from '@grpc/grpc-js';
import type { ConnectionLimits } from '../controls/node-controls.js';

/** The handlers of a server's methods, by path. They receive and send encoded protobuf messages. */
export interface GrpcMethods {
  unary: Map<string, handleUnaryCall<Buffer, Uint8Array>>;
  streaming: Map<string, handleServerStreamingCall<Buffer, Uint8Array>>;
}

export interface GrpcServer {
  server: Server;
  injector: ReturnType<Server['createConnectionInjector']>;
}

/** Creates a gRPC server that listens on no port. Pass its connections to `injector`. */
export function createGrpcServer(methods: GrpcMethods, { maxAgeMs, maxConcurrentCalls }: ConnectionLimits): GrpcServer {
  const options: ServerOptions = { 'grpc.enable_channelz': 0 };
  if (maxAgeMs !== undefined) options['grpc.max_connection_age_ms'] = maxAgeMs;
  if (maxConcurrentCalls !== undefined) options['grpc.max_concurrent_streams'] = maxConcurrentCalls;
  const server = new Server(options);
  for (const [path, handler] of methods.unary) server.register(path, handler, toBuffer, toBuffer, 'unary');
  for (const [path, handler] of methods.streaming) server.register(path, handler, toBuffer, toBuffer, 'serverStream');
  return { server, injector: server.createConnectionInjector(ServerCredentials.createInsecure()) };
}

function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
