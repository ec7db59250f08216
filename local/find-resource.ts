// Matches a request's path to one of the resources that the REST API declares. The local run's API Gateway
// (api-gateway.ts) uses it to route requests.

export interface FoundResource {
  /** The resource's path as it is declared, such as `/v1/purchases/{id}`. */
  readonly resource: string;
  /** The value of each variable in the path, such as `id`. The values are still percent-encoded. */
  readonly parameters: Record<string, string>;
}

/**
 * Follows a path down the declared resources one segment at a time, preferring a fixed segment to a variable one. A
 * variable such as `{proxy+}` takes the whole rest of the path. The result is undefined if nothing matches.
 *
 * The search never goes back up to try another branch. The real API Gateway cannot be relied on to do that, so routes
 * that work here do not depend on it.
 */
export function findResource(declared: readonly string[], path: string): FoundResource | undefined {
  const segments = path.replace(/\/$/, '').split('/').slice(1);
  const parameters: Record<string, string> = {};
  let resource = '';
  for (const [index, segment] of segments.entries()) {
    const children = declared
      .filter((each) => each.slice(0, each.lastIndexOf('/')) === resource)
      .map((each) => each.slice(resource.length + 1));
    const variable = children.find((child) => child.startsWith('{'));
    const child = children.find((each) => each === segment) ?? variable;
    if (!child || segment === '') return undefined;
    resource += `/${child}`;
    if (child !== variable) continue;
    if (child.endsWith('+}'))
      return { resource, parameters: { ...parameters, [child.slice(1, -2)]: segments.slice(index).join('/') } };
    parameters[child.slice(1, -1)] = segment;
  }
  return { resource, parameters };
}
