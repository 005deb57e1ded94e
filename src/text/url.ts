/** A database URL in its decoded parts. */
export interface DatabaseUrl {
  /** The scheme, in lower case. */
  scheme: string;
  user: string | undefined;
  password: string | undefined;
  hosts: { host: string; port: number | undefined }[];
  /** The path after its first slash, so that `sqlite:///a` gives `a` and `sqlite:////a` gives `/a`. */
  database: string;
  parameters: Record<string, string>;
}

/** Writes the URL for people to read, with no password and no parameters. */
export function describeUrl({ scheme, user, hosts, database }: DatabaseUrl): string {
  const addresses = hosts.map(({ host, port }) => (host.includes(":") ? `[${host}]` : host) + (port ? `:${port}` : ""));
  return `${scheme}://${user ? `${user}@` : ""}${addresses.join(",")}/${database}`;
}

/** Writes the whole URL, password included, so that parsing it gives the same parts again. */
export function formatUrl(url: DatabaseUrl): string {
  const { user = "", password } = url;
  const address = describeUrl({
    ...url,
    user: encodeURIComponent(user) + (password === undefined ? "" : `:${encodeURIComponent(password)}`),
    hosts: url.hosts.map(({ host, port }) => ({ host: host.includes("/") ? encodeURIComponent(host) : host, port })),
    database: url.database.replace(/[^/]+/g, encodeURIComponent),
  });
  // libpq does not read a plus sign as a space.
  const query = String(new URLSearchParams(url.parameters)).replaceAll("+", "%20");
  return query ? `${address}?${query}` : address;
}
