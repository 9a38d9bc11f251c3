// Import gRPC's status codes from their own module. The package's index would load all of grpc-js at startup, and the
// devnet needs the rest only once a gRPC client connects.
export { Status as GRPC_STATUS } from '@grpc/grpc-js/build/src/constants.js';
