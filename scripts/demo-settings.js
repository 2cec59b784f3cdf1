// Node-RED's settings for `npm start`. The editor has no password, so it is for this machine only.
module.exports = {
  uiHost: '127.0.0.1',
  uiPort: Number(process.env.PORT || 1880),
  flowFile: 'flows.json',
  flowFilePretty: true,
  telemetry: { enabled: false, updateNotification: false },
  'hl7-console': { showAtStart: true },
  editorTheme: {
    tours: false,
    palette: {
      categories: ['HL7', 'subflows', 'common', 'function', 'network', 'sequence', 'parser', 'storage'],
      // Otherwise the editor fetches the list of installable nodes from the internet each time it loads.
      catalogues: [],
    },
  },
};
