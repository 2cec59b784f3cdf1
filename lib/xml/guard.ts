import { scanXml, type XmlLimits } from './scanner';

/**
 * Refuses what must not reach a DOM parser, in linear time: XML_DOCTYPE, XML_TOO_DEEP, and XML_MALFORMED for anything
 * that is not well-formed. The errors give line and column and quote nothing.
 */
export function guardXml(text: string, limits: XmlLimits): void {
  scanXml(text, limits);
}
