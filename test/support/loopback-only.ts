import { Socket } from 'node:net';
import { expect } from 'chai';

/**
 * Inside a `describe` whose tests name a public network, and before its `cleanup`: no socket of this process can
 * connect beyond loopback, and a test in which one tries fails.
 */
export function loopbackOnly() {
  const { connect } = Socket.prototype;
  const refused = [];
  before(() => {
    Socket.prototype.connect = function (...args) {
      const [first, second] = args.flat();
      const host = (typeof first === 'object' ? first.host : second) ?? 'localhost';
      if (host === 'localhost' || host === '127.0.0.1' || host === '::1') return connect.apply(this, args);
      refused.push(host);
      return this.destroy(new Error(`${host} is not on loopback`));
    };
  });
  afterEach(() => expect(refused.splice(0), 'hosts beyond loopback').to.eql([]));
  after(() => (Socket.prototype.connect = connect));
}
