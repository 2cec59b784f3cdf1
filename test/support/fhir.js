// Judges of FHIR bundles that are not our own code: two validators, and a server.
const medplum = require('@medplum/core');
const { readJson } = require('@medplum/definitions');
const { FhirRouter, MemoryRepository } = require('@medplum/fhir-router');

const once = (make) => {
  let made;
  return () => (made ??= make());
};
const indexTypes = once(() => {
  for (const part of ['types', 'resources']) {
    medplum.indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${part}.json`));
  }
  return true;
});
const indexSearches = once(
  () => medplum.indexSearchParameterBundle(readJson('fhir/r4/search-parameters.json')) ?? true,
);
const fhirJs = once(() => new (require('fhir').Fhir)());

/** Calls `visit(value, name)` for everything within a value. */
function walk(value, visit, name = '') {
  visit(value, name);
  if (typeof value !== 'object' || value === null) return;
  for (const [key, inner] of Object.entries(value)) walk(inner, visit, Array.isArray(value) ? name : key);
}

/** What either validator finds, and what neither looks for: a time with no zone, a broken reference, an empty element. */
function problemsOf(bundle) {
  indexTypes();
  const problems = [];
  for (const resource of [
    { ...bundle, entry: bundle.entry.slice(0, 1) },
    ...bundle.entry.map((entry) => entry.resource),
  ]) {
    try {
      medplum.validateResource(resource);
    } catch (error) {
      problems.push(`Medplum: ${error.message}`);
    }
  }
  for (const { severity, location, message } of fhirJs().validate(bundle, { errorOnUnexpected: true }).messages) {
    if (severity === 'error' || severity === 'fatal') problems.push(`fhir: ${location}: ${message}`);
  }
  const urls = new Set(bundle.entry.map(({ fullUrl }) => fullUrl));
  if (urls.size < bundle.entry.length) problems.push('Two entries have one fullUrl');
  walk(bundle, (value, name) => {
    if (name === 'reference' && !urls.has(value)) problems.push(`${value} does not resolve`);
    const isTime =
      /(date|time|start|end|issued|recorded|timestamp|creation|On)$/i.test(name) && /^\d{4}-\d\d-\d\dT/.test(value);
    if (isTime && !/(Z|[+-]\d\d:\d\d)$/.test(value)) problems.push(`${name} has no zone`);
    const isEmpty =
      typeof value === 'object' ? Object.keys(value ?? {}).length === 0 : [undefined, '', '""'].includes(value);
    if (isEmpty) problems.push(`${name} is empty`);
  });
  return problems;
}

/** Medplum's server, in memory. `post` throws unless every entry succeeds. */
function fhirServer() {
  indexTypes();
  indexSearches();
  const [router, repository] = [new FhirRouter(), new MemoryRepository()];
  return {
    async post(bundle) {
      const request = { method: 'POST', url: '', pathname: '', params: {}, query: {}, body: structuredClone(bundle) };
      const [outcome, response] = await router.handleRequest(request, repository);
      const refused = [outcome, ...(response?.entry ?? []).map((entry) => entry.response.outcome)].find(
        (one) => !medplum.isOk(one),
      );
      if (refused) throw new Error(JSON.stringify(refused.issue));
      return response;
    },
    all: (resourceType) => repository.searchResources({ resourceType }),
  };
}

const resourcesOf = (bundle, type) =>
  bundle.entry.map(({ resource }) => resource).filter(({ resourceType }) => resourceType === type);

module.exports = { fhirServer, problemsOf, resourcesOf, walk };
