export interface FoundResource {
  /** As it is declared, such as `/v1/purchases/{id}`. */
  readonly resource: string;
  /** Still percent-encoded. */
  readonly parameters: Record<string, string>;
}

/**
 * Follows a path down the declared resources, preferring a fixed segment to a variable one. It never goes back up to try
 * another branch, so a stack that works here does not depend on API Gateway doing that.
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
