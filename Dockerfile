# Build in the full image, which has a compiler. The secp256k1 package has no prebuilt binary for arm64.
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

# Use a numeric id, because Kubernetes cannot verify runAsNonRoot for a user name.
USER 1000:1000
# The relay looks for .env, the plans file and the keys file in its working folder.
WORKDIR /data
EXPOSE 7546
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SERVER_PORT || 7546}/health/readiness`).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
# Run the relay directly, because a shell or npm would not pass SIGTERM on to it.
ENTRYPOINT ["hbar-relay"]
CMD ["serve"]
