import { once } from 'node:events';
import { constants, createServer } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { proto } from '@hiero-ledger/proto';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { NodeChannel } from '../../../src/hedera/nodes/node-channel.js';
import { NotDeliveredError } from '../../../src/hedera/nodes/not-delivered-error.js';
import { rejection } from '../../devnet/harness.js';
import { makeCertificate } from '../../support/certificate.js';
import { cleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/free-port.js';
import { tcpFront } from '../../support/tcp-front.js';
import { until } from '../../support/until.js';

const { NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR, NGHTTP2_REFUSED_STREAM } = constants;
const METHOD = '/proto.SmartContractService/callEthereum';
const GRPC_HEADERS = { ':status': 200, 'content-type': 'application/grpc' };

describe('NodeChannel and refused streams', () => {
  const own = cleanup();

  function channelTo(addresses, { deadlineMs = 20_000, certificateHash = undefined } = {}) {
    const tls = certificateHash !== undefined;
    const endpoints = addresses.map((address) => ({ host: '127.0.0.1', port: Number(address.split(':')[1]), tls }));
    return own(new NodeChannel({ accountId: '0.0.3', addresses: endpoints, certificateHash }, deadlineMs));
  }

  const send = async (channel, text) => (await channel.request(METHOD, Buffer.from(text))).toString();

  /** An HTTP/2 server that passes each complete request to `handle`, whose `echo` answers with the request's bytes. */
  async function startServer(handle, settings = {}) {
    const http2 = createServer({ settings });
    const sessions = [];
    const requests = [];
    http2.on('session', (session) => sessions.push(session.on('error', () => undefined)));
    http2.on('stream', (stream) => {
      const chunks = [];
      stream.on('error', () => undefined).on('data', (chunk) => chunks.push(chunk));
      stream.on('end', () => {
        const message = Buffer.concat(chunks);
        const text = message.subarray(5).toString();
        const echo = () => {
          stream.respond(GRPC_HEADERS, { waitForTrailers: true });
          stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).end(message);
        };
        requests.push(text);
        handle({ text, stream, echo, count: requests.length });
      });
    });
    await once(http2.listen(0, '127.0.0.1'), 'listening');
    return own({
      address: `127.0.0.1:${http2.address().port}`,
      http2,
      sessions,
      requests,
      stopListening: () => void http2.close(),
      close() {
        http2.close();
        for (const session of sessions) session.destroy();
      },
    });
  }

  describe('under load, with a node that closes connections and allows 10 calls at once', () => {
    /** The node logs this transaction and then refuses it at precheck, so the test needs no signatures. */
    function transaction(seconds, size) {
      const bodyBytes = proto.TransactionBody.encode({
        transactionID: { accountID: { accountNum: 2 }, transactionValidStart: { seconds } },
        ethereumTransaction: { ethereumData: Buffer.alloc(size) },
      }).finish();
      const signedTransactionBytes = proto.SignedTransaction.encode({ bodyBytes }).finish();
      return proto.Transaction.encode({ signedTransactionBytes }).finish();
    }

    const LOADS = [
      { name: 'in one burst', callers: 300, each: 1, size: 100 },
      { name: 'in one burst, over TLS', callers: 300, each: 1, size: 100, tls: true },
      { name: 'larger than the flow control window', callers: 200, each: 1, size: 100_000 },
      { name: 'in a steady flow below the limit', callers: 8, each: 60, size: 100 },
    ];
    for (const { name, callers, each, size, tls } of LOADS) {
      it(`delivers every request exactly once: ${name}`, async () => {
        const [node] = own(await startDevnet()).controls.nodes;
        node.setConnectionLimits({ maxAgeMs: 100, maxConcurrentCalls: 10 });
        node.setRoundTrip(10);
        const certificate = tls ? own(makeCertificate('DNS:node00')) : undefined;
        const front = own(await tcpFront(node.address, { certificate }));
        const channel = channelTo([front.address], { certificateHash: certificate?.hash });
        await Promise.all(
          Array.from({ length: callers }, async (_, caller) => {
            for (let i = 1; i <= each; i++) await channel.request(METHOD, transaction(caller * each + i, size));
          }),
        );
        const ids = node.submissions().map(({ transactionId }) => transactionId);
        expect(ids).to.have.length(callers * each);
        expect(new Set(ids).size).to.equal(callers * each);
        expect(front.serverNames.length, 'connections').to.be.above(1);
        channel.close();
        await until(() => front.open() === 0);
      });
    }
  });

  describe('resends a request', () => {
    it('after REFUSED_STREAM, while another call on the connection continues', async () => {
      let answerSlow;
      const server = await startServer(({ text, stream, echo, count }) => {
        if (text === 'slow') answerSlow = echo;
        else if (count <= 4) stream.close(NGHTTP2_REFUSED_STREAM);
        else echo();
      });
      const channel = channelTo([server.address]);
      const slow = send(channel, 'slow');
      await until(() => answerSlow);
      expect(await send(channel, 'refused')).to.equal('refused');
      answerSlow();
      expect(await slow).to.equal('slow');
      expect(server.requests).to.eql(['slow', ...Array(4).fill('refused')]);
      await until(() => server.sessions.filter((session) => !session.destroyed).length === 1);
    });

    it("whose stream is above a GOAWAY's last id, but not one whose stream is at that id", async () => {
      const held = [];
      const server = await startServer((request) => (request.count <= 2 ? held.push(request) : request.echo()));
      const channel = channelTo([server.address]);
      const [kept, dropped] = [send(channel, 'kept'), send(channel, 'dropped')];
      await until(() => held.length === 2);
      server.sessions[0].goaway(NGHTTP2_NO_ERROR, held[0].stream.id);
      expect(await dropped).to.equal('dropped');
      held[0].echo();
      expect(await kept).to.equal('kept');
      expect(server.requests).to.eql(['kept', 'dropped', 'dropped']);
    });

    it('that was queued behind the concurrency limit when the GOAWAY arrived', async () => {
      const server = await startServer(
        ({ stream, echo, count }) => {
          if (count === 1) stream.session.close();
          echo();
        },
        { maxConcurrentStreams: 1 },
      );
      const channel = channelTo([server.address]);
      expect(await Promise.all(['a', 'b', 'c'].map((text) => send(channel, text)))).to.eql(['a', 'b', 'c']);
      expect(server.requests).to.have.members(['a', 'b', 'c']);
      expect(server.sessions).to.have.length(2);
    });

    it('when the GOAWAY arrives together with the handshake', async () => {
      const server = await startServer(({ echo }) => echo());
      server.http2.once('session', (session) => session.close());
      expect(await send(channelTo([server.address]), 'a')).to.equal('a');
      expect(server.requests).to.eql(['a']);
    });

    it('without treating the address as suspect', async () => {
      const server = await startServer(({ stream, echo, count }) =>
        count <= 4 ? stream.close(NGHTTP2_REFUSED_STREAM) : echo(),
      );
      const silent = own(await tcpFront());
      // A suspect address would wait 250 ms for the silent one before each of the four resends.
      expect(await send(channelTo([server.address, silent.address], { deadlineMs: 1000 }), 'a')).to.equal('a');
    });
  });

  describe('never resends a request that may have been processed', () => {
    const FAILURES = {
      'the connection is cut': (stream) => stream.session.destroy(),
      'the connection is cut after a graceful GOAWAY': ({ session }) => {
        session.goaway();
        setTimeout(() => session.destroy(), 20);
      },
      'the stream is reset with another code': (stream) => stream.close(NGHTTP2_INTERNAL_ERROR),
      'a GOAWAY that includes the stream has the error code REFUSED_STREAM': (stream) =>
        stream.session.goaway(NGHTTP2_REFUSED_STREAM, stream.id),
      "the server's status has the text of a refusal": (stream) => {
        const trailers = { 'grpc-status': status.UNAVAILABLE, 'grpc-message': 'Stream refused by server' };
        stream.respond({ ...GRPC_HEADERS, ...trailers }, { endStream: true });
      },
      'the deadline passes': () => undefined,
    };
    for (const [name, fail] of Object.entries(FAILURES)) {
      it(`when ${name}`, async () => {
        const server = await startServer(({ stream }) => fail(stream));
        const error = await rejection(send(channelTo([server.address], { deadlineMs: 1000 }), 'a'));
        expect(error).not.to.be.instanceOf(NotDeliveredError);
        expect(server.requests).to.eql(['a']);
      });
    }

    it('when a resend fails', async () => {
      const server = await startServer(({ stream, count }) =>
        stream.close(count === 1 ? NGHTTP2_REFUSED_STREAM : NGHTTP2_INTERNAL_ERROR),
      );
      expect(await rejection(send(channelTo([server.address]), 'a'))).not.to.be.instanceOf(NotDeliveredError);
      expect(server.requests).to.eql(['a', 'a']);
    });
  });

  describe('throws NotDeliveredError', () => {
    async function notDelivered(request) {
      const error = await rejection(request);
      expect(error).to.be.instanceOf(NotDeliveredError);
      return error.message;
    }

    it('when no address can be reached', async () => {
      const [closed, silent] = [`127.0.0.1:${await freePort()}`, own(await tcpFront()).address];
      expect(await notDelivered(send(channelTo([closed, silent], { deadlineMs: 500 }), 'a'))).to.equal(
        `No address could be reached. ${closed}: the connection failed; ${silent}: it did not answer in time`,
      );
    });

    it('when every stream is refused until the deadline, with pauses between the attempts', async () => {
      const server = await startServer(({ stream }) => stream.close(NGHTTP2_REFUSED_STREAM));
      await notDelivered(send(channelTo([server.address], { deadlineMs: 600 }), 'a'));
      expect(server.requests.length).to.be.within(2, 11);
    });

    it('when an address refuses every stream, and then prefers another address', async () => {
      const refusing = await startServer(({ stream }) => stream.close(NGHTTP2_REFUSED_STREAM));
      const healthy = await startServer(({ echo }) => echo());
      const channel = channelTo([refusing.address, healthy.address], { deadlineMs: 600 });
      healthy.stopListening();
      await notDelivered(send(channel, 'a'));
      await once(healthy.http2.listen(Number(healthy.address.split(':')[1]), '127.0.0.1'), 'listening');
      expect(await send(channel, 'b')).to.equal('b');
      expect(refusing.requests).not.to.include('b');
    });

    it('when the node refuses the stream and then cannot be reached', async () => {
      const server = await startServer(({ stream }) => {
        server.stopListening();
        stream.close(NGHTTP2_REFUSED_STREAM);
      });
      expect(await notDelivered(send(channelTo([server.address]), 'a'))).to.equal(
        `No address could be reached. ${server.address}: the connection failed`,
      );
    });

    it('at the original deadline while reconnecting, without failing a newer request early', async () => {
      const held = [];
      const server = await startServer((request) => held.push(request));
      const silent = own(await tcpFront());
      const channel = channelTo([server.address, silent.address], { deadlineMs: 1500 });
      const older = notDelivered(send(channel, 'older'));
      await until(() => held.length === 1);
      await sleep(500);
      server.stopListening();
      const dialled = silent.serverNames.length;
      held[0].stream.close(NGHTTP2_REFUSED_STREAM);
      await until(() => silent.serverNames.length > dialled);
      const newer = notDelivered(send(channel, 'newer'));
      expect(await Promise.race([older, newer])).to.equal('No address could be reached before the deadline');
      expect(await Promise.race([newer, sleep(100, 'still waiting')])).to.equal('still waiting');
      expect(await newer).to.include('it did not answer in time');
    });

    it('when the channel was closed before the refusal', async () => {
      const server = await startServer(({ stream }) => {
        channel.close();
        stream.close(NGHTTP2_REFUSED_STREAM);
      });
      const channel = channelTo([server.address]);
      expect(await notDelivered(send(channel, 'a'))).to.equal('The channel is closed');
      expect(server.sessions).to.have.length(1);
    });
  });
});
