import { ErrorCode, RpcError } from './errors.js';

/**
 * Tells a caller that its share of a resource is full, and when to try again. viem and alloy retry because of the error
 * code, and ethers because of the HTTP status. alloy also looks for the words `rate limit`, and reads `backoff_seconds`.
 */
export class ShareFullError extends RpcError {
  constructor(problem: string, retryInMs: number) {
    const seconds = Math.max(1, Math.ceil(retryInMs / 1000));
    super(ErrorCode.requestLimit, `rate limit exceeded: ${problem}, try again in ${seconds}s`, {
      data: { rate: { backoff_seconds: seconds } },
      // ethers mistakes `Retry-After` for milliseconds, and would use up its retries at once. A leading zero is valid
      // HTTP, and makes ethers ignore the header and use exponential backoff.
      http: { status: 429, headers: { 'Retry-After': `0${seconds}` } },
    });
  }
}
