// Throwaway certificates, made anew for each run.
const { generateKeyPairSync } = require('node:crypto');
const { pki, md } = require('node-forge');

let serial = 10;

/** With no issuer, an authority. Returns PEM `key` and `cert`. */
function certificate(name, issuer) {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', {
    modulusLength: 2048,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  });
  const cert = pki.createCertificate();
  cert.publicKey = pki.publicKeyFromPem(publicKey);
  cert.serialNumber = String(++serial);
  cert.validity.notBefore = new Date(Date.now() - 3_600_000);
  cert.validity.notAfter = new Date(Date.now() + 86_400_000);
  cert.setSubject([{ name: 'commonName', value: name }]);
  cert.setIssuer([{ name: 'commonName', value: issuer?.name ?? name }]);
  const altNames = [/^[\d.]+$/.test(name) ? { type: 7, ip: name } : { type: 2, value: name }];
  cert.setExtensions([issuer ? { name: 'subjectAltName', altNames } : { name: 'basicConstraints', cA: true }]);
  cert.sign(pki.privateKeyFromPem(issuer?.key ?? privateKey), md.sha256.create());
  return { name, key: privateKey, cert: pki.certificateToPem(cert) };
}

module.exports = { certificate };
