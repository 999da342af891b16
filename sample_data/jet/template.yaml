# A gcxgc template. Times are first-column minutes and second-column seconds.
# A compound may also have: group, constellation, included: false, standard: true.
# A region gives its group to every blob inside that has none. Add one like this:
#   regions:
#   - group: Alkanes
#     polygon: [[5, 0.5], [40, 0.5], [40, 1.5], [5, 1.5]]
# Landmarks (minutes, seconds, volume) are unnamed blobs that help to register the template.
# Checksum of the entries as written, so that edits are not overwritten: c5786eb894c3
format: gcxgc-template
format_version: 1
modulation_s: 4.0
compounds:
- {name: Internal standard, minutes: 27.93, seconds: 3.48, standard: true, volume: 60000.0}
- {name: n-C7, minutes: 7.93, seconds: 0.91, volume: 9290.0}
- {name: n-C8, minutes: 9.59, seconds: 0.92, volume: 26700.0}
- {name: n-C9, minutes: 11.24, seconds: 0.92, volume: 58100.0}
- {name: n-C10, minutes: 12.89, seconds: 0.94, volume: 95800.0}
- {name: n-C11, minutes: 14.55, seconds: 0.95, volume: 120000.0}
- {name: n-C12, minutes: 16.2, seconds: 0.95, volume: 113000.0}
- {name: n-C13, minutes: 17.86, seconds: 0.97, volume: 81400.0}
- {name: n-C14, minutes: 19.5, seconds: 0.98, volume: 44300.0}
- {name: n-C15, minutes: 21.16, seconds: 0.98, volume: 18300.0}
- {name: n-C16, minutes: 22.81, seconds: 0.98, volume: 5710.0}
- {name: n-C17, minutes: 24.47, seconds: 0.98, volume: 1350.0}
- {name: n-C18, minutes: 26.11, seconds: 1.0, volume: 243.0}
- {name: n-C19, minutes: 27.77, seconds: 1.0, volume: 33.1}
- {name: n-C20, minutes: 29.42, seconds: 1.02, volume: 3.41}
regions:
- group: Solvent
  polygon:
  - [5.0, 0]
  - [6.33, 0]
  - [6.33, 4.01]
  - [5.0, 4.0]
  included: false
- group: n-Paraffins
  polygon:
  - [6.57, 0.81]
  - [29.72, 0.91]
  - [29.72, 1.15]
  - [6.57, 1.05]
  formula: CnH2n+2
  density: [0.75]
  first_carbons: 7
  cuts: [n-C7, n-C8, n-C9, n-C10, n-C11, n-C12, n-C13, n-C14, n-C15, n-C16, n-C17, n-C18, n-C19]
- group: Isoparaffins
  polygon:
  - [6.32, 0.45]
  - [29.47, 0.55]
  - [29.47, 0.91]
  - [6.32, 0.81]
  formula: CnH2n+2
  density: [0.75]
  first_carbons: 7
  cuts: [n-C7, n-C8, n-C9, n-C10, n-C11, n-C12, n-C13, n-C14, n-C15, n-C16, n-C17, n-C18, n-C19]
- group: Monocycloparaffins
  polygon:
  - [7.23, 1.05]
  - [28.72, 1.15]
  - [28.72, 1.55]
  - [7.23, 1.45]
  formula: CnH2n
  density: [0.8]
  first_carbons: 7
  cuts: ['8.88', '10.54', '12.19', '13.84', '15.5', '17.15', '18.8', '20.46', '22.11', '23.76', '25.42', '27.07']
- group: Dicycloparaffins
  polygon:
  - [9.55, 1.46]
  - [26.08, 1.53]
  - [26.08, 1.93]
  - [9.55, 1.86]
  formula: CnH2n-2
  density: [0.88]
  first_carbons: 8
  cuts: ['11.2', '12.85', '14.51', '16.16', '17.81', '19.47', '21.12', '22.77', '24.43']
- group: Tricycloparaffins
  polygon:
  - [13.51, 1.88]
  - [21.78, 1.92]
  - [21.78, 2.2]
  - [13.51, 2.16]
  formula: CnH2n-4
  density: [0.94]
  first_carbons: 10
  cuts: ['15.17', '16.82', '18.47', '20.13']
- group: Monoaromatics
  polygon:
  - [7.73, 2.13]
  - [24.26, 2.21]
  - [24.26, 2.73]
  - [7.73, 2.65]
  formula: CnH2n-6
  density: [0.87]
  first_carbons: 7
  cuts: ['9.38', '11.03', '12.69', '14.34', '15.99', '17.65', '19.3', '20.95', '22.61']
- group: Cycloaromatics
  polygon:
  - [12.52, 2.67]
  - [24.09, 2.73]
  - [24.09, 3.21]
  - [12.52, 3.15]
  formula: CnH2n-8
  density: [0.96]
  first_carbons: 9
  cuts: ['14.17', '15.83', '17.48', '19.13', '20.79', '22.44']
- group: Diaromatics
  polygon:
  - [15.0, 3.17]
  - [23.27, 3.2]
  - [23.27, 3.84]
  - [15.0, 3.81]
  formula: CnH2n-12
  density: [1.01]
  first_carbons: 10
  cuts: ['16.65', '18.31', '19.96', '21.61']
- group: Bleed
  polygon:
  - [5.0, 0]
  - [31.67, 0]
  - [31.67, 0.56]
  - [5.0, 0.44]
  included: false
landmarks: []
