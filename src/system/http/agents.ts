import { setMaxListeners } from "node:events";
import { isIP } from "node:net";
import type { Dispatcher } from "undici";
import { lazy } from "../../core/lazy.js";
import { untilAborted } from "../abort.js";

export interface ProxyRoute {
  proxy: URL | undefined;
  /** Limits each wait for the server or the proxy, from connecting on. 0 is no limit. */
  stallTimeout: number;
  /** Refuses a server whose address is not public. */
  publicOnly?: boolean;
}

interface Agent {
  request(options: Dispatcher.RequestOptions): Promise<Dispatcher.ResponseData>;
  destroy(): void;
}

// undici's index also loads its fetch, WebSocket and mocks, which takes three times as long as these do.
const loadUndici = lazy(async () => ({
  Agent: (await import("undici/lib/dispatcher/agent.js")).default,
  Pool: (await import("undici/lib/dispatcher/pool.js")).default,
  request: (await import("undici/lib/api/api-request.js")).default,
}));
const loadProxyAgent = lazy(async () => (await import("undici")).ProxyAgent);
const loadAddressRules = lazy(() => import("./public-address.js"));
const idleAgents = new Map<string, Agent[]>();

/**
 * Sends one request through undici, which ignores an abort until it has connected and so would keep the process alive.
 * To close such a socket without harming other requests, an agent serves one request at a time, and is then reused.
 */
export async function request(
  route: ProxyRoute,
  options: Dispatcher.RequestOptions & { signal?: AbortSignal },
): Promise<Dispatcher.ResponseData> {
  if (route.publicOnly) {
    const host = new URL(options.origin ?? "").hostname.replace(/^\[|\]$/g, "");
    if (route.proxy || isIP(host)) await (await loadAddressRules()).requirePublic(host);
  }
  const key = `${route.stallTimeout} ${route.proxy} ${route.publicOnly}`;
  const idle = idleAgents.get(key) ?? [];
  idleAgents.set(key, idle);
  const agent = idle.pop() ?? (await createAgent(route));
  try {
    options.signal?.throwIfAborted();
    const pending = agent.request(options);
    const response = await (options.signal ? untilAborted(pending, options.signal) : pending);
    // An error that comes before the first read stays on the stream, and is thrown by that read.
    response.body.on("error", () => {}).once("close", () => idle.push(agent));
    return response;
  } catch (error) {
    agent.destroy();
    throw error;
  }
}

async function createAgent({ proxy, stallTimeout, publicOnly }: ProxyRoute): Promise<Agent> {
  const undici = await loadUndici();
  const sockets = new AbortController();
  setMaxListeners(0, sockets.signal);
  const timeout = Math.ceil(stallTimeout);
  const connect = { timeout, signal: sockets.signal };
  const resolver = publicOnly && { lookup: (await loadAddressRules()).publicLookup };
  const timeouts = { headersTimeout: timeout, bodyTimeout: timeout };
  const factory = (origin: string | URL, options: object) => new undici.Pool(origin, { ...options, ...timeouts });
  const dispatcher = proxy
    ? new (await loadProxyAgent())({
        uri: proxy.origin,
        token: basicAuthOf(proxy),
        // Plain HTTP is not tunnelled, since most proxies allow CONNECT only to port 443.
        proxyTunnel: false,
        proxyTls: connect,
        requestTls: { timeout },
        factory,
        clientFactory: factory,
      })
    : new undici.Agent({ connect: { ...connect, ...resolver }, factory });
  return {
    request: (options) => undici.request.call(dispatcher, options),
    destroy() {
      dispatcher.destroy().catch(() => {});
      sockets.abort();
    },
  };
}

/** The value of an authorization header for the user and password in a URL. */
export function basicAuthOf({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`).toString("base64")}`;
}
