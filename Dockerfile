# The full image has a compiler, which secp256k1 needs where it ships no binary, as on arm64.
FROM node:24-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json esbuild.config.js ./
COPY src ./src
RUN npm run build \
  && chmod +x dist/cli/main.js \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && npm rebuild secp256k1

FROM node:24-bookworm-slim
ENV NODE_ENV=production
COPY --from=build /app/package.json /app/package.json
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/hbar-relay && install -d -o 1000 -g 1000 /data

# A number, so that Kubernetes can tell that it is not root.
USER 1000:1000
# Where .env, the plans file and the keys file are looked for.
WORKDIR /data
EXPOSE 7546
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SERVER_PORT || 7546}/health/readiness`).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
# No shell and no npm in between, so that signals reach the relay.
ENTRYPOINT ["hbar-relay"]
CMD ["serve"]
