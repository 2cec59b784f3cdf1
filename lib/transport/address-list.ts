// The editor bundles this file too, so it cannot use node:net.

export interface AddressRange {
  address: string;
  family: 'ipv4' | 'ipv6';
  prefix: number;
}

function isIpv4(address: string): boolean {
  const parts = address.split('.');
  return parts.length === 4 && parts.every((part) => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) < 256);
}

function isIpv6(address: string): boolean {
  try {
    return /^[\da-f:.]+$/i.test(address) && !!new URL(`http://[${address}]`);
  } catch {
    return false;
  }
}

/** Reads addresses and CIDR ranges, separated by commas or spaces. Nothing if one of them is malformed. */
export function parseAddressList(list: string): AddressRange[] | undefined {
  const ranges: AddressRange[] = [];
  for (const item of list.split(/[\s,;]+/).filter(Boolean)) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(item) ?? [];
    const bits = isIpv4(address) ? 32 : isIpv6(address) ? 128 : 0;
    if (bits === 0 || Number(prefix) > bits) return undefined;
    ranges.push({ address, family: bits === 32 ? 'ipv4' : 'ipv6', prefix: Number(prefix ?? bits) });
  }
  return ranges;
}
